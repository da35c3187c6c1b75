"""--detach: goes into the background, while the launcher waits to learn whether the start succeeded."""

import os
import sys
from collections.abc import Callable
from typing import NoReturn

from daemon.daemon import DaemonContext

from ledclassd.service.logs import log_to_syslog

_READY = b"ready"


def detached(run: Callable[[Callable[[], None]], int]) -> int:
    """`run` gets what to call once it serves. Until then its messages reach the launcher's stderr."""
    _fill_standard_streams()
    hear, tell = os.pipe()
    if not (child := os.fork()):
        os.close(hear)
        _be_daemon(run, tell)
    os.close(tell)
    os.waitpid(child, 0)
    with os.fdopen(hear, "rb") as pipe:
        return 0 if pipe.read() == _READY else 1


def _fill_standard_streams() -> None:
    """An init script may have closed them. python-daemon needs them, and the pipe must not become one."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))


def _be_daemon(run: Callable[[Callable[[], None]], int], tell: int) -> NoReturn:
    def ready() -> None:
        log_to_syslog()
        os.dup2(sys.stdout.fileno(), sys.stderr.fileno())  # which is /dev/null by now
        os.write(tell, _READY)
        os.close(tell)

    context = DaemonContext(
        detach_process=True,
        umask=0o022,
        files_preserve=[tell],
        stderr=sys.stderr,
        initgroups=False,
        signal_map={},
    )
    with context:
        sys.exit(run(ready))
