"""How the command fails. The exit statuses are a promise to scripts."""

from enum import IntEnum


class Exit(IntEnum):
    OK = 0
    REFUSED = 1
    USAGE = 2
    NOT_FOUND = 3
    DENIED = 4
    NO_DAEMON = 5
    FAULT = 6
    CANNOT_RUN = 126
    NO_COMMAND = 127


class Failure(Exception):
    """The message names the cause and the fix. `error` is the D-Bus error's name, if there was one."""

    def __init__(self, message: str, status: Exit = Exit.REFUSED, error: str = "") -> None:
        super().__init__(message)
        self.status = status
        self.error = error
