"""org.ledclass.Chip1."""

from typing import Any, NamedTuple

from ledclassd import names
from ledclassd.chips.tlc5943_ratings import output_current_ma
from ledclassd.dbus.members import Interface, Method, Property
from ledclassd.engine.engine import Engine
from ledclassd.runtime.control import Control
from ledclassd.runtime.dim_control import DimControl
from ledclassd.runtime.tlc_control import TlcControl


class ChipView(NamedTuple):
    control: Control
    online: bool
    fault: str
    model: str
    channels: list[list[Any]]
    untested: list[str]
    global_brightness: int = 0
    milliamps: float = 0.0
    overheated: bool = False


def _view(engine: Engine, name: str) -> ChipView:
    control = engine.chips.controls[name]
    link = (control, control.link.online, control.fault)
    if isinstance(control, DimControl):
        channels = [[*report[:-1], engine.leds_on(name, report.pins)] for report in control.channels()]
        return ChipView(*link, control.config.model.name, channels, [])
    assert isinstance(control, TlcControl)
    ohms, brightness = control.config.iref_ohms, control.global_brightness
    milliamps = output_current_ma(ohms, brightness) if ohms else 0.0
    untested = engine.leds_on(name, sorted(control.untested))
    return ChipView(*link, "tlc5943", [], untested, brightness, milliamps, bool(control.status.hot))


CHIP1: Interface[ChipView] = Interface(
    names.CHIP,
    "A chip with two DIM channels, or a chain of TLC5943s.",
    _view,
    properties={
        "Name": Property("s", "The name in the config.", lambda v: v.control.config.name, signalled="const"),
        "Model": Property("s", "The model, in lower case.", lambda v: v.model),
        "Online": Property("b", "Whether the chip is being written to.", lambda v: v.online),
        "Fault": Property("s", "Empty, or what is wrong, in words.", lambda v: v.fault),
        "Channels": Property(
            "a(ssyyddas)",
            "Each DIM channel's name, use (free, level, blink, ramp or foreign), PSC, PWM,"
            " ms sinking, ms let go, and LEDs. The numbers are 0 for free and ramp.",
            lambda v: v.channels,
        ),
        "Transfers": Property(
            "t", "Bus transfers so far.", lambda v: v.control.traffic.transfers, signalled="false"
        ),
        "Bytes": Property(
            "t", "Their bytes, without I2C addresses.", lambda v: v.control.traffic.bytes, signalled="false"
        ),
        "Errors": Property(
            "t", "Failed attempts so far.", lambda v: v.control.link.errors, signalled="false"
        ),
        "GlobalBrightness": Property(
            "y",
            "The TLC5943's BC, 0 to 127, of the chain's brightest chip; 0 on other models.",
            lambda v: v.global_brightness,
            lambda call, value: call.engine.chips.set_global_brightness(call.name, value),
        ),
        "OutputCurrent": Property(
            "d", "mA in a lit output at that BC; 0 without iref_ohms in the config.", lambda v: v.milliamps
        ),
        "Overheated": Property("b", "Whether a chip of the chain has shut down.", lambda v: v.overheated),
        "Untested": Property(
            "as",
            "The TLC5943's LEDs that no check has yet seen bright enough to judge.",
            lambda v: v.untested,
        ),
    },
    methods={
        "Reset": Method(
            "",
            "",
            "Pulses RST and restores every chip on that line; without one, rewrites the chip.",
            lambda call: call.engine.chips.reset(call.name),
        ),
        "Diagnose": Method(
            "",
            "",
            "Briefly tests every configured TLC5943 output; reads a DIM chip's registers back.",
            lambda call: call.engine.chips.controls[call.name].diagnose(),
        ),
    },
)
