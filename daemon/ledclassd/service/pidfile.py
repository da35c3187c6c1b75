"""A pidfile whose lock, not its presence, says that a daemon runs. A stale one therefore blocks nothing."""

import contextlib
import fcntl
import os
import stat
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def pidfile(path: Path) -> Iterator[None]:
    """Raises OSError, with the cause and the fix as its text."""
    descriptor = _locked(path)
    try:
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"{os.getpid()}\n".encode())
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _locked(path: Path) -> int:
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o644)
        except OSError as error:
            raise OSError(
                f"can't write the pidfile {path}: {error.strerror}; choose another --pidfile"
            ) from None
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):  # /dev/null, say, which must not be removed
            os.close(descriptor)
            raise OSError(f"the pidfile {path} is not a regular file; choose another, or leave out --pidfile")
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            pid = os.read(descriptor, 20).decode(errors="replace").strip()
            os.close(descriptor)
            raise OSError(
                f"another ledclassd already runs, as process {pid} ({path}); stop that one first"
            ) from None
        if os.fstat(descriptor).st_nlink:
            return descriptor
        os.close(descriptor)  # Its last owner removed it between the open and the lock.
