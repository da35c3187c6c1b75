"""A config that has passed every check."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ledclassd.buses.ports import I2cRef, LineRef, PwmRef
from ledclassd.chips.models import DimModel
from ledclassd.chips.tlc5943_ratings import MAX_BRIGHTNESS

# Attribute names and their sysfs text, as Apply takes them.
Settings = Mapping[str, str]


@dataclass(frozen=True)
class DimChipConfig:
    name: str
    model: DimModel
    i2c: I2cRef
    address: int
    reset: LineRef | None = None
    verify_seconds: float = 30
    frame_hz: int = 50
    poll_hz: int = 50


@dataclass(frozen=True)
class TlcConfig:
    name: str
    spi: str
    xlat: LineRef
    blank: LineRef
    bcsel: LineRef
    gsclk: PwmRef | None  # None: an outside clock
    chain: int = 1
    global_brightness: tuple[int, ...] = (MAX_BRIGHTNESS,)  # one for each chip, position 0 first
    xerr: LineRef | None = None
    sout: bool = True
    spi_hz: int = 4_000_000
    frame_hz: int = 100
    verify_seconds: float = 30
    iref_ohms: float | None = None
    vcc_volts: float | None = None
    vout_volts: float | None = None


ChipConfig = DimChipConfig | TlcConfig


@dataclass(frozen=True)
class LedConfig:
    name: str
    chip: str
    outputs: tuple[tuple[int, ...], ...]  # for each colour, the pins that are tied together
    colors: tuple[str, ...] = ()  # multi_index; empty on a one-colour LED
    max_brightness: int = 255
    curve: Literal["linear", "cie"] = "linear"
    active_low: bool = False
    current_ma: tuple[float, ...] = ()  # for each colour, shared evenly by its pins; empty if not given
    kernel_led: bool = False
    on_start: Literal["restore", "default", "keep"] = "restore"
    on_stop: Literal["keep", "off"] = "keep"
    default: Settings = field(default_factory=dict)


@dataclass(frozen=True)
class GpioConfig:
    """Value is the pin's level, true for high, unless active_low turns it over."""

    name: str
    chip: str
    pin: int
    direction: Literal["input", "output"]
    active_low: bool = False
    debounce_ms: int = 20
    default: bool | None = None  # an output's first Value; None leaves the pin as the chip has it


@dataclass(frozen=True)
class SceneConfig:
    name: str
    priority: int
    leds: Mapping[str, Settings]


@dataclass(frozen=True)
class Config:
    chips: Mapping[str, ChipConfig] = field(default_factory=dict)
    leds: Mapping[str, LedConfig] = field(default_factory=dict)
    gpios: Mapping[str, GpioConfig] = field(default_factory=dict)
    scenes: Mapping[str, SceneConfig] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
