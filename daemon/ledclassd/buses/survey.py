"""What the machine has, for `ledclass detect`. Nothing here changes a chip or requests a line."""

import contextlib
import errno
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from smbus2 import I2cFunc, SMBus

from ledclassd.buses.adapters import list_adapters, node_of
from ledclassd.buses.failures import explained
from ledclassd.buses.gpiochips import GpioChip, GpioLine, list_gpio_chips
from ledclassd.buses.i2c import driver_of, holder_of, open_adapter
from ledclassd.buses.ports import I2cRef
from ledclassd.buses.pwm import PwmChip, list_pwm_chips

__all__ = [
    "Answer",
    "GpioChip",
    "GpioLine",
    "I2cAdapter",
    "PwmChip",
    "SpiNode",
    "adapters",
    "gpio_chips",
    "probe",
    "pwm_chips",
    "spi_nodes",
]

ADDRESSES = range(0x60, 0x68)
# Drivers differ in how they report that no chip acknowledged.
_NO_ACKNOWLEDGE = (errno.ENXIO, errno.EREMOTEIO, errno.EIO, errno.ETIMEDOUT)


@dataclass(frozen=True)
class I2cAdapter:
    number: int
    name: str
    parent: str
    smbus_only: bool | None  # None if the node cannot be opened


@dataclass(frozen=True)
class SpiNode:
    path: str
    parent: str  # the controller's device


@dataclass(frozen=True)
class Answer:
    address: int
    state: Literal["answers", "silent", "held"]
    driver: str = ""  # the kernel driver that holds it


def adapters() -> list[I2cAdapter]:
    return [
        I2cAdapter(each.number, each.name, each.parent, _smbus_only(each.path)) for each in list_adapters()
    ]


def spi_nodes() -> list[SpiNode]:
    return [
        SpiNode(f"/dev/{folder.name}", (folder / "device/../device").resolve().name)
        for folder in sorted(Path("/sys/class/spidev").glob("spidev*"))
    ]


def gpio_chips() -> list[GpioChip]:
    return list_gpio_chips()


def pwm_chips() -> list[PwmChip]:
    return list_pwm_chips()


def probe(adapter: I2cRef) -> list[Answer]:
    """Reads a byte from each of the chips' addresses. It takes no lock, and so works beside the daemon."""
    path = node_of(adapter)
    with contextlib.closing(open_adapter(path)) as bus:
        try:
            return [_ask(bus, address) for address in ADDRESSES]
        except OSError as error:
            raise explained(error, path, {errno.EOPNOTSUPP: "the adapter cannot read a byte"}) from error


def _ask(bus: SMBus, address: int) -> Answer:
    if client := holder_of(bus, address):
        return Answer(address, "held", driver_of(client))
    try:
        if bus.funcs & I2cFunc.SMBUS_READ_BYTE:
            bus.read_byte(address)
        else:
            # This sends a register number first, which a stranger at the address might take for a command.
            bus.read_byte_data(address, 0)
    except OSError as error:
        if error.errno not in _NO_ACKNOWLEDGE:
            raise
        return Answer(address, "silent")
    return Answer(address, "answers")


def _smbus_only(path: str) -> bool | None:
    try:
        with contextlib.closing(open_adapter(path)) as bus:
            return not bus.funcs & I2cFunc.I2C
    except OSError:
        return None
