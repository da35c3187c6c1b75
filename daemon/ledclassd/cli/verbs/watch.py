"""Shows the LEDs live, each in its colour and at its level. q or Ctrl-C ends it.

Without a terminal it prints one picture. With --json it prints what `list`
would, on one line, at the start and after every change of a setting."""

import asyncio
import contextlib
import sys
from argparse import ArgumentParser, Namespace

from ledclassd.cli.leds import led_json
from ledclassd.cli.live.ending import until_stopped
from ledclassd.cli.live.mirror import Mirror
from ledclassd.cli.live.screen import print_picture, show_live
from ledclassd.cli.text import is_terminal, print_json

_JSON_SECONDS = 0.05


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("leds", nargs="*", metavar="LED", help="a name, a row's name or a glob; default: all")


def run(options: Namespace) -> None:
    until_stopped(_watch(options))


async def _watch(options: Namespace) -> None:
    with contextlib.closing(Mirror(options.bus, options.leds)) as mirror:
        await mirror.start()
        if options.json:
            await _print_changes(mirror)
        elif is_terminal(sys.stdout):
            await show_live(mirror)
        else:
            print_picture(mirror)


async def _print_changes(mirror: Mirror) -> None:
    printed = None
    while True:
        leds = [led_json(led) for led in mirror.leds.values()]
        if (settings := [led | {"output": None} for led in leds]) != printed:
            print_json(leds)
            printed = settings
        while not await mirror.follow():
            await asyncio.sleep(_JSON_SECONDS)
        await mirror.poll()
