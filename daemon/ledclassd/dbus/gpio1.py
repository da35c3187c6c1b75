"""org.ledclass.Gpio1."""

from typing import NamedTuple

from ledclassd import names
from ledclassd.config.model import GpioConfig
from ledclassd.dbus.members import Interface, Property
from ledclassd.engine.engine import Engine


class GpioView(NamedTuple):
    config: GpioConfig
    value: bool
    fault: str


def _view(engine: Engine, name: str) -> GpioView:
    config = engine.config.gpios[name]
    return GpioView(config, engine.chips.gpio(name), engine.chips.controls[config.chip].pin_fault(config.pin))


GPIO1: Interface[GpioView] = Interface(
    names.GPIO,
    "A spare pin of a chip with DIM channels.",
    _view,
    properties={
        "Name": Property("s", "The name in the config.", lambda v: v.config.name, signalled="const"),
        "Chip": Property("s", "The name of its chip.", lambda v: v.config.chip),
        "Direction": Property("s", "input or output.", lambda v: v.config.direction),
        "Value": Property(
            "b",
            "True for high, or for low with active_low. An output is open-drain: high lets the pin go.",
            lambda v: v.value,
            lambda call, value: call.engine.chips.set_gpio(call.name, value),
        ),
        "Fault": Property("s", "Empty or unreachable.", lambda v: v.fault),
    },
)
