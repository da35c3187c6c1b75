"""Runs the daemon on a simulated board and a private bus, and shows the LEDs live.

It needs dbus-daemon, but no hardware and no root. q or Ctrl-C ends it."""

import asyncio
import contextlib
import shlex
import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ledclassd import names
from ledclassd.cli.client import Client
from ledclassd.cli.demo import show
from ledclassd.cli.demo.processes import simulated_daemon
from ledclassd.cli.durations import duration_ms
from ledclassd.cli.live.ending import until_stopped
from ledclassd.cli.live.mirror import Mirror
from ledclassd.cli.live.screen import print_picture, show_live
from ledclassd.cli.text import is_terminal, plain

_YOURS = "panel:green:status"
_SHORT_RUN_SECONDS = 3
# Not a whole second, at which most blinks would seem to stand still.
_PICTURE_SECONDS = 1.1


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--duration", metavar="TIME", help=f"end after this long; without a terminal: {_SHORT_RUN_SECONDS}s"
    )


def run(options: Namespace) -> None:
    seconds: float | None = None if is_terminal(sys.stdout) else _SHORT_RUN_SECONDS
    if options.duration is not None:
        seconds = duration_ms(options.duration, "--duration") / 1000
    until_stopped(_demo(seconds))


async def _demo(seconds: float | None) -> None:
    async with contextlib.AsyncExitStack() as stack:
        address = await stack.enter_async_context(simulated_daemon())
        client = stack.enter_context(contextlib.closing(await Client.open(address)))
        mirror = stack.enter_context(contextlib.closing(Mirror(address)))
        await show.set_stage(client)
        await mirror.start()
        stack.callback(asyncio.create_task(show.play(client)).cancel)
        # Printed once, above the picture: each stays one line, and no redraw disturbs a selection.
        invitation = _invitation(address)
        print(*invitation, sep="\n", flush=True)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await (show_live(mirror, invitation) if is_terminal(sys.stdout) else _print_pictures(mirror))


async def _print_pictures(mirror: Mirror) -> None:
    while True:
        print()
        print_picture(mirror)
        await asyncio.sleep(_PICTURE_SECONDS)
        await mirror.follow()
        await mirror.poll()


def _invitation(address: str) -> list[str]:
    led = f"{names.BUS_NAME} {names.object_path('leds', _YOURS)} {names.LED}"
    ours = Path(sys.argv[0]).absolute()
    ledclass = "ledclass" if shutil.which("ledclass") == str(ours) else shlex.quote(str(ours))
    return [
        f"Simulated chips on a private bus. {_YOURS} is yours; in another shell:",
        f"busctl --address={address} set-property {led} Brightness u 128",
        plain(f"{ledclass} --bus {address} set {_YOURS} on blink=2Hz"),
    ]
