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
_ALARM_SECONDS = 3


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
    """A new colour for each breath, and after the last one the scene alarm."""
    with contextlib.suppress(Failure):  # the picture says so if the daemon has gone
        for mood in itertools.cycle(_MOODS):
            await asyncio.sleep(_BREATH_SECONDS)
            await client.manage("Apply", "a{sa{ss}}", {_MOOD: {"multi_intensity": mood}})
            if mood == _MOODS[-1]:
                await client.manage("SetScene", "sb", "alarm", True)
                await asyncio.sleep(_ALARM_SECONDS)
                await client.manage("SetScene", "sb", "alarm", False)
