"""Holds a whole board against its chips' current and power ratings."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ledclassd.budget import Budget, Color
from ledclassd.chips.tlc5943_ratings import OUTPUTS, PACKAGES, dissipation_watts
from ledclassd.config.leds import Leds
from ledclassd.config.model import Config, LedConfig, TlcConfig
from ledclassd.config.problems import Problems
from ledclassd.config.scenes import Scenes


def check_currents(problems: Problems, config: Config, leds: Leds, scenes: Scenes) -> None:
    budget = Budget(config)
    refused_chips = set()
    for excess in budget.excesses(()):
        refused_chips.add(excess.chip)
        problems.error(
            ("chips", excess.chip), f"with its active-low LEDs dark, {excess}; lower their current_ma"
        )
    limited = [led for led in config.leds.values() if led.name in budget.limited]
    usable: set[Color] = set()
    refused_tables = set()
    for led in (led for led in limited if led.chip not in refused_chips):
        for color in ((led.name, index) for index in range(len(led.outputs))):
            if budget.fits_alone(color):
                usable.add(color)
            elif (table := leds.tables[led.name]) not in refused_tables:
                refused_tables.add(table)
                excess = next(found for found in budget.excesses([color]) if found.chip == led.chip)
                table.error("current_ma", f"with only this lit, {excess}; lower the current")

    def overloads(lit: Mapping[str, Sequence[bool]]) -> Iterator[tuple[str, str]]:
        colors = ((name, index) for name, flags in lit.items() for index, flag in enumerate(flags) if flag)
        for excess in budget.excesses(color for color in colors if color in usable):
            if excess.chip not in refused_chips:
                yield excess.chip, str(excess)

    for chip, figures in overloads(leds.lit_by_default):
        problems.error(("chips", chip), f"with its LEDs at their defaults, {figures}; light fewer by default")
    for scene, lit in scenes.lit.items():
        for _, figures in overloads(lit):
            problems.error(("scenes", scene), f"in this scene, {figures}; light fewer LEDs in it")
    for chip, figures in overloads({led.name: [True] * len(led.outputs) for led in limited}):
        problems.warn(
            ("chips", chip),
            f"with everything lit, {figures}; requests that would pass it are refused, "
            "unless you fit larger resistors and lower current_ma",
        )


def check_dissipation(problems: Problems, config: Config) -> None:
    for chip in config.chips.values():
        if isinstance(chip, TlcConfig) and (hottest := hottest_chip(chip, config.leds)):
            watts, position = hottest
            passed = [f"{name} ({rating:.2f} W)" for name, rating, _ in PACKAGES if watts > rating]
            if passed:
                problems.warn(
                    ("chips", chip.name, "vout_volts"),
                    f"with everything lit, the chip at position {position} dissipates {watts:.2f} W, above "
                    f"the rating at 25 C of: {', '.join(passed)}; lower the LED supply or raise iref_ohms",
                )


def hottest_chip(chain: TlcConfig, leds: Mapping[str, LedConfig]) -> tuple[float, int] | None:
    """Watts and position, with every configured output fully lit; None without the figures for it."""
    iref, vcc, vout = chain.iref_ohms, chain.vcc_volts, chain.vout_volts
    if iref is None or vcc is None or vout is None:
        return None
    pins = (pin for led in leds.values() if led.chip == chain.name for tied in led.outputs for pin in tied)
    outputs = Counter(pin // OUTPUTS for pin in pins)
    watts = [
        dissipation_watts(vcc, vout, iref, outputs[position], brightness)
        for position, brightness in enumerate(chain.global_brightness)
    ]
    return (max(watts), watts.index(max(watts))) if watts else None
