"""What the demo does beyond its config's defaults, as any client could."""

import asyncio
import contextlib
import itertools
import math

from ledclassd.cli.client import Client
from ledclassd.cli.failure import Failure

_BAR, _BAR_LEDS, _BAR_TOP, _STEP_MS = "sign:cyan:bar", 16, 65535, 120
_MOOD, _BREATH_SECONDS = "sign:rgb:mood", 3
_MOODS = ("200 0 255", "0 255 96", "255 96 0")
_ALARM, _ALARM_SECONDS = "sign:red:alarm", 3


async def set_stage(client: Client) -> None:
    """The wave is one pattern, a step later on each LED, so the daemon runs it alone."""
    crest = [round(_BAR_TOP * math.sin(math.pi * step / _BAR_LEDS) ** 2) for step in range(_BAR_LEDS)]
    wave = {
        f"{_BAR}-{led}": {
            "trigger": "pattern",
            "pattern": " ".join(f"{crest[step - led]} {_STEP_MS}" for step in range(_BAR_LEDS)),
        }
        for led in range(_BAR_LEDS)
    }
    await client.manage("Apply", "a{sa{ss}}", wave)


async def play(client: Client) -> None:
    """A new colour for each breath and then the scene alarm, until the user takes over one of their LEDs."""

    async def cast() -> list[object]:
        return [led["Settings"] for led in (await client.leds([_MOOD, _ALARM])).values()]

    with contextlib.suppress(Failure):  # the picture says so if the daemon has gone
        left = await cast()
        for mood in itertools.cycle(_MOODS):
            await asyncio.sleep(_BREATH_SECONDS)
            if await cast() != left:
                return
            await client.manage("Apply", "a{sa{ss}}", {_MOOD: {"multi_intensity": mood}})
            left = await cast()
            if mood == _MOODS[-1]:
                await client.manage("SetScene", "sb", "alarm", True)
                await asyncio.sleep(_ALARM_SECONDS)
                await client.manage("SetScene", "sb", "alarm", False)
