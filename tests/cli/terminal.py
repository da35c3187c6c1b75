"""A program on a pseudo-terminal of its own."""

import contextlib
import fcntl
import os
import re
import select
import struct
import subprocess
import termios

from support.processes import PATIENCE, eventually

ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
HOME = "\x1b[H"


class Terminal:
    def __init__(self, command, columns=80, lines=24, **environment):
        self._master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", lines, columns, 0, 0))
        inherited = {k: v for k, v in os.environ.items() if k not in ("NO_COLOR", "COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            command,
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=inherited | {"TERM": "xterm", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"} | environment,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(slave)
        self._received = b""

    @property
    def raw(self):
        with contextlib.suppress(OSError):
            while select.select([self._master], [], [], 0)[0] and (data := os.read(self._master, 1 << 16)):
                self._received += data
        return self._received.decode(errors="replace").replace("\r\n", "\n")

    @property
    def text(self):
        return ESCAPES.sub("", self.raw)

    @property
    def echoes(self):
        return bool(termios.tcgetattr(self._master)[3] & termios.ECHO)

    def screen(self):
        """The lines of a full-screen program's latest picture, so far."""
        return [line.rstrip() for line in ESCAPES.sub("", self.raw.rpartition(HOME)[2]).split("\n")]

    def shows(self, pattern):
        """Waits for the pattern, and gives the picture that has it."""

        def look():
            nonlocal picture
            picture = "\n".join(self.screen())
            return pattern if re.search(pattern, picture) else picture

        picture = ""
        eventually(look, pattern)
        return picture

    def type(self, keys):
        os.write(self._master, keys.encode())

    def wait(self):
        eventually(lambda: self.raw is not None and self.process.poll() is not None)
        return self.process.returncode

    def hang_up(self):
        os.close(self._master)
        self._master = None
        return self.process.wait(PATIENCE)

    def close(self):
        self.process.kill()
        self.process.wait()
        if self._master is not None:
            os.close(self._master)
