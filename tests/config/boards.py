"""Pieces of config for tests to put together."""

from pathlib import Path

import pytest

from ledclassd.config.load import parse
from ledclassd.errors import BadConfig

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "config/example.toml").read_text(encoding="utf-8")


def table(heading, **keys):
    """Values are TOML text; None leaves the key out."""
    return f"[{heading}]\n" + "".join(
        f"{key} = {value}\n" for key, value in keys.items() if value is not None
    )


def dim(name="panel", **keys):
    return table(f"chips.{name}", **{"model": '"lp3943"', "i2c": 1, "address": "0x60", **keys})


def tlc(name="sign", **keys):
    lines = {role: f'"{name}_{role}"' for role in ("xlat", "blank", "bcsel")}
    usual = {"model": '"tlc5943"', "spi": '"/dev/spidev0.0"', **lines, "gsclk": '"external"'}
    return table(f"chips.{name}", **{**usual, **keys})


def led(name="a", chip="panel", **keys):
    return table(f'leds."{name}"', chip=f'"{chip}"', **keys)


def gpio(name="g", chip="panel", **keys):
    return table(f'gpios."{name}"', **{"chip": f'"{chip}"', "pin": 15, "direction": '"input"', **keys})


def scene(*entries, name="s"):
    return f"[scenes.{name}]\n" + "".join(f"leds.{entry}\n" for entry in entries)


def problems(text):
    with pytest.raises(BadConfig) as refusal:
        parse(text, "board.toml")
    return str(refusal.value).splitlines()


def only_problem(text):
    (problem,) = problems(text)
    return problem
