"""A config to start from, with the findings as its comments."""

import textwrap
from collections.abc import Iterator

from ledclassd.buses.adapters import NO_ADAPTER
from ledclassd.buses.survey import GpioChip, I2cAdapter
from ledclassd.cli.detect.findings import Findings
from ledclassd.cli.text import plain, table_lines
from ledclassd.errors import counted

_SMBUS_ONLY = {True: "SMBus only", False: "", None: "no access; try as root"}


def starter_config(found: Findings) -> str:
    lines = [*(f"# {plain(line)}".rstrip() for line in _inventory(found)), "", "version = 1"]
    if found.probed:
        adapter = _reference(found.probed, found.adapters)
        for answer in found.answers:
            if answer.state == "answers":
                lines += ["", *_dim_chip(adapter, answer.address)]
    if found.spi_nodes:
        lines += ["", *(f"# {line}".rstrip() for line in _chain(found))]
    return "\n".join(lines) + "\n"


def _inventory(found: Findings) -> Iterator[str]:
    adapters = [
        (
            f"/dev/i2c-{each.number}",
            each.name,
            each.parent and f"on {each.parent}",
            _SMBUS_ONLY[each.smbus_only],
        )
        for each in found.adapters
    ]
    pwms = [(each.path, each.device, counted(each.channels, "channel")) for each in found.pwm_chips]
    sections = {
        "I2C adapters": table_lines(adapters) or [f"none; {NO_ADAPTER}"],
        "SPI nodes": table_lines((each.path, f"on {each.parent}") for each in found.spi_nodes),
        "GPIO lines": [line for chip in found.gpio_chips for line in _gpio_lines(chip)],
        "PWM chips": table_lines(pwms),
    }
    if found.probed:
        sections[f"Addresses 0x60 to 0x67 on /dev/i2c-{found.probed.number}"] = [
            f"{each.address:#04x}  "
            + (f"is held by the kernel driver {each.driver}" if each.state == "held" else "answers")
            for each in found.answers
            if each.state != "silent"
        ] or ["none answers; check the wiring, the power and RST"]
    for title, lines in sections.items():
        yield title
        yield from (f"  {line}" for line in lines or ["none"])
    if found.adapters and not found.probed:
        yield ""
        yield f"To look for chips, name their adapter: ledclass detect {found.adapters[0].number}"


def _gpio_lines(chip: GpioChip) -> Iterator[str]:
    if chip.error:
        yield chip.error.strerror or chip.path
        return
    yield f"{chip.path}  {chip.label}  {counted(len(chip.lines), 'line')}"
    known = [
        f"{line.offset}={line.name or '-'}" + (f"[{line.user}]" if line.user else "")
        for line in chip.lines
        if line.name or line.user
    ]
    for line in textwrap.wrap(" ".join(known), 72, break_on_hyphens=False, break_long_words=False):
        yield f"  {line}"


def _reference(adapter: I2cAdapter, adapters: list[I2cAdapter]) -> str:
    """Numbers change between boots, so one is the last resort."""
    namesakes = [each for each in adapters if each.name == adapter.name]
    if adapter.name and len(namesakes) == 1:
        return f"{{ name = {_string(adapter.name)} }}"
    if adapter.name and adapter.parent and [each.parent for each in namesakes].count(adapter.parent) == 1:
        return f"{{ name = {_string(adapter.name)}, parent = {_string(adapter.parent)} }}"
    return str(adapter.number)


def _dim_chip(adapter: str, address: int) -> list[str]:
    name = f"chip{address:x}"
    return [
        "# The model can't be read from the chip, and other devices use this address too.",
        "# Check the marking on the package before you start the daemon.",
        f"[chips.{name}]",
        'model = "lp3943"  # a guess; or lp3944, pca9532, ...',
        f"i2c = {adapter}",
        f"address = {address:#04x}",
        "",
        f'[leds."{name}::indicator"]',
        f'chip = "{name}"',
        'pins = "0-7"  # name only the pins that have LEDs',
    ]


def _chain(found: Findings) -> list[str]:
    gsclk = '"external"'
    if found.pwm_chips:
        gsclk = f"{{ pwm = {_string(found.pwm_chips[0].device)}, channel = 0, hz = 5_000_000 }}"
    return [
        "A TLC5943 can't be detected. If you have one, fill in its lines and length:",
        "[chips.sign]",
        'model = "tlc5943"',
        f"spi = {_string(found.spi_nodes[0].path)}",
        "chain = 1",
        'xlat = "XLAT"',
        'blank = "BLANK"',
        'bcsel = "BCSEL"',
        f"gsclk = {gsclk}",
        "",
        '[leds."sign::indicator"]',
        'chip = "sign"',
        'pins = "0-15"',
    ]


def _string(text: str) -> str:
    spelled = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text)
    return f'"{"".join(spelled)}"'
