"""A private message bus with the daemon on it, neither of which outlives the demo."""

import asyncio
import contextlib
import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from importlib import resources
from pathlib import Path

from ledclassd.cli.client import Client
from ledclassd.cli.failure import Failure

_BUS_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <policy context="default">
    <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/>
  </policy>
</busconfig>
"""
# A socket's path is short, and this one also goes unquoted into an address, XML and a shell.
_PLAIN_FOLDER = re.compile(r"[-\w/.]{1,60}", re.ASCII)
_OF_A_SERVICE = ("STATE_DIRECTORY", "NOTIFY_SOCKET", "WATCHDOG_USEC", "JOURNAL_STREAM")
_PR_SET_PDEATHSIG = 1
_STOP_SECONDS = 10


@contextlib.asynccontextmanager
async def simulated_daemon() -> AsyncIterator[str]:
    """Gives the bus's address once the daemon answers there."""
    if not (broker := shutil.which("dbus-daemon")):
        raise Failure("the demo needs dbus-daemon; on Debian: `apt install dbus`")
    parent = None if _PLAIN_FOLDER.fullmatch(tempfile.gettempdir()) else "/tmp"
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="leds-", dir=parent)))
        address, log = f"unix:path={folder}/bus", folder / "log"
        (folder / "bus.conf").write_text(_BUS_CONFIG.format(address=address))
        (folder / "board.toml").write_bytes((resources.files(__package__) / "board.toml").read_bytes())
        bus = stack.enter_context(_running(log, broker, "--nofork", f"--config-file={folder}/bus.conf"))
        while (client := await _connection(address)) is None:
            await _pause("dbus-daemon", bus, log)
        with contextlib.closing(client):
            options = ("--config", f"{folder}/board.toml", "--simulate", "--bus", address)
            daemon = stack.enter_context(
                _running(log, sys.executable, "-P", "-m", "ledclassd.service", *options)
            )
            while not await _answers(client):
                await _pause("ledclassd", daemon, log)
        yield address


async def _connection(address: str) -> Client | None:
    with contextlib.suppress(Failure):
        return await Client.open(address)
    return None


async def _answers(client: Client) -> bool:
    with contextlib.suppress(Failure):
        await client.hold_on()
        return True
    return False


async def _pause(name: str, process: subprocess.Popen[bytes], log: Path) -> None:
    if process.poll() is not None:
        raise Failure(f"{name} did not start\n{log.read_text(errors='replace').strip()}")
    await asyncio.sleep(0.02)


@contextlib.contextmanager
def _running(log: Path, *command: str) -> Iterator[subprocess.Popen[bytes]]:
    prctl = ctypes.CDLL(None).prctl
    with log.open("ab") as output:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={name: value for name, value in os.environ.items() if name not in _OF_A_SERVICE},
            # Ctrl-C reaches only the demo, which stops the daemon before the bus; and kill -9 ends both too.
            start_new_session=True,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
