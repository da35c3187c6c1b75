"""The operations that mfusepy calls, answered as sysfs would. An OSError's errno goes to the caller."""

import contextlib
import errno
import itertools
import os
import stat
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from ledclassd import errors
from ledclassd.cli.attributes import ON_EVERY_LED, PATTERNS, READ_ONLY, WRITE_ONLY
from ledclassd.cli.failure import Exit, Failure
from ledclassd.cli.mount.remote import Remote

_PAGE = 4096
# A C library hands on a long line in pieces of its buffer's size, which is a multiple of this.
_STDIO_BUFFER = 1024
# More than the daemon takes, so that the refusal is its own.
_LONGEST_WRITE = 1 << 16
_ACCESS = {os.O_RDONLY: os.R_OK, os.O_WRONLY: os.W_OK}
_ERRNOS = {refusal.__name__: refusal.errno for refusal in errors.Refusal.__subclasses__()}


@dataclass
class _OpenFile:
    led: str
    attribute: str
    snapshot: bytes | None = None
    unfinished: bytes = b""


class Tree:
    use_ns = True

    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._files: dict[int, _OpenFile] = {}
        self._handles = itertools.count(1)
        times = dict.fromkeys(("st_atime", "st_mtime", "st_ctime"), time.time_ns())
        self._stat = {"st_uid": os.getuid(), "st_gid": os.getgid(), **times}

    def getattr(self, path: str, handle: int | None = None) -> dict[str, int]:
        led, attribute = _parts(path)
        if led and attribute not in ON_EVERY_LED and handle not in self._files:
            with _errnos(absent=errno.ENOENT):
                if attribute:
                    there = attribute in self._remote.get(led, "Attributes")
                else:
                    # Names that differ only in punctuation lead to the same object.
                    there = self._remote.get(led, "Name") == led
            if not there:
                _refuse(errno.ENOENT)
        if not attribute:
            return self._stat | {"st_mode": stat.S_IFDIR | 0o755, "st_nlink": 1}
        return self._stat | {"st_mode": stat.S_IFREG | _mode(attribute), "st_nlink": 1, "st_size": _PAGE}

    def readdir(self, path: str, handle: int) -> list[str]:
        led, _ = _parts(path)
        with contextlib.suppress(FileNotFoundError), _errnos(absent=errno.ENOENT):
            return [".", "..", *(self._remote.get(led, "Attributes") if led else self._remote.led_names())]
        return [".", ".."]

    def access(self, path: str, wanted: int) -> None:
        _, attribute = _parts(path)
        if attribute and wanted & ~(_mode(attribute) >> 6):
            _refuse(errno.EACCES)

    def open(self, path: str, flags: int) -> int:
        led, attribute = _parts(path)
        # sysfs holds even root to this.
        self.access(path, _ACCESS.get(flags & os.O_ACCMODE, os.R_OK | os.W_OK))
        handle = next(self._handles)
        self._files[handle] = _OpenFile(led, attribute)
        return handle

    def read(self, path: str, size: int, offset: int, handle: int) -> bytes:
        """A read from the start asks anew, and the reads that follow it go on in the same text."""
        file = self._files[handle]
        if file.snapshot is None or not offset:
            with _errnos(absent=errno.ENODEV):
                file.snapshot = self._remote.read(file.led, file.attribute).encode()
        return file.snapshot[offset : offset + size]

    def write(self, path: str, data: bytes, offset: int, handle: int) -> int:
        """Each write is a whole value, wherever the offset stands, unless it is a piece of a long pattern."""
        file = self._files[handle]
        file.unfinished += data
        piece = file.attribute in PATTERNS and not len(data) % _STDIO_BUFFER and not data.endswith(b"\n")
        if not piece or len(file.unfinished) > _LONGEST_WRITE:
            self.flush(path, handle)
        return len(data)

    def flush(self, path: str, handle: int) -> None:
        file = self._files[handle]
        data, file.unfinished = file.unfinished[:_LONGEST_WRITE], b""
        if data:
            # The kernel's parsers stop at a NUL, and D-Bus can't carry one.
            text = data.partition(b"\0")[0].decode(errors="replace") or "\n"
            with _errnos(absent=errno.ENODEV):
                self._remote.write(file.led, file.attribute, text)

    def release(self, path: str, handle: int) -> None:
        del self._files[handle]

    def truncate(self, *_: object) -> None:
        """sysfs accepts this and does nothing, as a shell's > needs."""

    utimens = truncate

    def create(self, *_: object) -> NoReturn:
        _refuse(errno.EACCES)

    def mkdir(self, *_: object) -> NoReturn:
        _refuse(errno.EPERM)

    rmdir = unlink = rename = link = symlink = mknod = chmod = chown = mkdir


def _parts(path: str) -> tuple[str, str]:
    if path.encode(errors="replace").decode() != path:
        _refuse(errno.ENOENT)
    led, _, attribute = path[1:].partition("/")
    return led, attribute


def _mode(attribute: str) -> int:
    return 0o444 if attribute in READ_ONLY else 0o200 if attribute in WRITE_ONLY else 0o644


def _refuse(number: int) -> NoReturn:
    raise OSError(number, os.strerror(number))


@contextlib.contextmanager
def _errnos(absent: int) -> Iterator[None]:
    """`absent` is for an attribute, an LED or a daemon that is not there: ENODEV once a file is open."""
    try:
        yield
    except Failure as failure:
        by_status = {Exit.DENIED: errno.EACCES, Exit.NOT_FOUND: errno.ENOENT, Exit.NO_DAEMON: errno.ENOENT}
        number = by_status.get(failure.status) or _ERRNOS.get(failure.error, errno.EIO)
        _refuse(absent if number == errno.ENOENT else number)
