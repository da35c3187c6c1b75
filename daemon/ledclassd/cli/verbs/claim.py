"""Lays settings over LEDs while a command runs. What lay beneath then returns.

The exit status is the command's, or 128 plus the signal that ended it."""

import asyncio
import contextlib
import time
from argparse import ArgumentParser, Namespace

from ledclassd import names
from ledclassd.cli import request
from ledclassd.cli.child import Child
from ledclassd.cli.client import Client, connected
from ledclassd.cli.durations import duration_ms
from ledclassd.cli.failure import Exit, Failure
from ledclassd.cli.leds import caveats, tell_caveats, tell_mode
from ledclassd.cli.text import tell
from ledclassd.dbus.library import Message


def configure(parser: ArgumentParser) -> None:
    parser.usage = "ledclass claim [OPTION...] LED... SETTING... -- COMMAND [ARGUMENT...]"
    parser.epilog = request.HELP
    add = parser.add_argument
    add("words", nargs="+", metavar="LED... SETTING...", help="see below")
    add("--priority", type=int, default=0, metavar="N", help="the highest claim shows; default: 0")
    add("--timeout", metavar="TIME", help="end the claim after this long, such as 30s; the command goes on")


def run(options: Namespace) -> int | None:
    if not options.command:
        raise Failure("claim needs a command after --, as in `ledclass claim LED on -- sleep 5`", Exit.USAGE)
    if not -(2**31) <= options.priority < 2**31:
        raise Failure(f"--priority takes a signed 32-bit number, not {options.priority}", Exit.USAGE)
    options.timeout_ms = 0 if options.timeout is None else duration_ms(options.timeout, "--timeout")
    return _run(options)


@connected
async def _run(client: Client, options: Namespace) -> int:
    claim = _Claim(client, await request.resolve(client, options.words), options.priority, options.timeout_ms)
    signals: asyncio.Queue[Message] = asyncio.Queue()
    await client.listen(signals.put_nowait)
    await claim.lay()
    keeping = asyncio.create_task(claim.keep(signals))
    try:
        tell_caveats(
            {name: caveats(led, claim.number) for name, led in (await client.leds(claim.leds)).items()}
        )
        tell_mode(await client.get(names.MANAGER, "", "Mode"))
        return await asyncio.to_thread(Child(options.command).wait)
    finally:
        keeping.cancel()
        await claim.release()


class _Claim:
    def __init__(
        self, client: Client, leds: dict[str, request.Settings], priority: int, timeout_ms: int
    ) -> None:
        self.leds = leds
        self.number: int | None = None
        self._client = client
        self._priority = priority
        self._deadline = time.monotonic() + timeout_ms / 1000 if timeout_ms else None

    async def lay(self) -> None:
        left_ms = 0 if self._deadline is None else max(round(1000 * (self._deadline - time.monotonic())), 1)
        self.number = await self._client.manage("Claim", "a{sa{ss}}iu", self.leds, self._priority, left_ms)

    async def keep(self, signals: asyncio.Queue[Message]) -> None:
        """Lays the claim again on a daemon that has restarted."""
        while signal := await signals.get():
            if signal.member == "ClaimEnded" and signal.body[0] == self.number:
                self.number = None
                if signal.body[1] == "timeout":
                    return
                if signal.body[1] == "reload":
                    tell("a reload of the config ended the claim; the command goes on")
            elif signal.member == "NameOwnerChanged":
                self.number = None
                if signal.body[2]:
                    try:
                        await self.lay()
                    except Failure as failure:
                        tell(f"ledclassd has restarted, and the claim is lost: {failure}")

    async def release(self) -> None:
        """Leaving the bus would end it too, but the next command might still see it."""
        if self.number is not None:
            with contextlib.suppress(Failure):
                await self._client.manage("Release", "u", self.number)
