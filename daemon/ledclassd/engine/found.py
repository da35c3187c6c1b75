"""Reads an LED's settings off a DIM chip's registers, for on_start = "keep"."""

from ledclassd.chips.dim_state import FOLLOW, STEPS, DimState, Selector
from ledclassd.config.model import LedConfig, Settings
from ledclassd.scheduler.demand import Response


def found_settings(led: LedConfig, response: Response, found: DimState, clock_hz: int) -> Settings:
    settings = {}
    levels = []
    for pins in led.outputs:
        selector = found.selectors[pins[0]]
        if selector not in FOLLOW:
            levels.append(led.max_brightness if (selector is Selector.ON) != led.active_low else 0)
            continue
        setting = found.channels[FOLLOW.index(selector)]
        light = (STEPS - setting.share if led.active_low else setting.share) / STEPS
        if setting.psc and 0 < light < 1:
            period = setting.period_ms(clock_hz)
            on, off = (str(max(round(period * share), 1)) for share in (light, 1 - light))
            settings = {"trigger": "timer", "delay_on": on, "delay_off": off}
            light = 1
        levels.append(response.level(light))
    if led.colors and any(levels):
        return settings | {
            "brightness": str(led.max_brightness),
            "multi_intensity": " ".join(map(str, levels)),
        }
    return settings | {"brightness": str(levels[0])}
