"""What --check prints for a good config."""

from collections import Counter

from ledclassd.buses.ports import I2cRef
from ledclassd.chips.tlc5943_ratings import output_current_ma
from ledclassd.config.keys import spelled
from ledclassd.config.model import Config, DimChipConfig, TlcConfig
from ledclassd.config.ratings import hottest_chip
from ledclassd.errors import counted, quoted


def describe(config: Config) -> list[str]:
    """The totals, then each chip. Warnings are not among the lines."""
    totals = ((config.chips, "chip"), (config.leds, "LED"), (config.gpios, "GPIO"), (config.scenes, "scene"))
    lines = [", ".join(counted(len(things), noun) for things, noun in totals)]
    leds = Counter(led.chip for led in config.leds.values())
    gpios = Counter(gpio.chip for gpio in config.gpios.values())
    for name, chip in config.chips.items():
        users = counted(leds[name], "LED") + (f", {counted(gpios[name], 'GPIO')}" if gpios[name] else "")
        if isinstance(chip, DimChipConfig):
            place = f"{chip.model.name.upper()} at {chip.address:#04x} on {_adapter(chip.i2c)}"
            lines.append(f"{spelled((name,))}: {place}, {users}")
        else:
            lines.append(f"{spelled((name,))}: {chip.chain} x TLC5943 on {quoted(chip.spi)}, {users}")
            lines.extend(f"  {line}" for line in _electrical(chip, config))
    return lines


def _electrical(chain: TlcConfig, config: Config) -> list[str]:
    if chain.iref_ohms is None:
        return []
    levels = sorted({min(chain.global_brightness), max(chain.global_brightness)})
    currents = " to ".join(f"{output_current_ma(chain.iref_ohms, level):.1f}" for level in levels)
    lines = [
        f"output current {currents} mA, from {chain.iref_ohms:g} ohms "
        f"at global brightness {' to '.join(map(str, levels))}"
    ]
    if hottest := hottest_chip(chain, config.leds):
        watts, position = hottest
        which = f" in the hottest chip, at position {position}" if chain.chain > 1 else ""
        lines.append(f"dissipation with everything lit {watts:.2f} W{which}")
    return lines


def _adapter(adapter: I2cRef) -> str:
    if adapter.path:
        return quoted(adapter.path)
    named = f" named {quoted(adapter.name)}" if adapter.name else ""
    return f"the adapter{named}" + (f" of {quoted(adapter.parent)}" if adapter.parent else "")
