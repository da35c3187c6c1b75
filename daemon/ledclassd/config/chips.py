"""The [chips.NAME] tables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ledclassd.chips import tlc5943_ratings as tlc
from ledclassd.chips.models import DIM_MODELS, DimModel
from ledclassd.config import values
from ledclassd.config.model import ChipConfig, DimChipConfig, TlcConfig
from ledclassd.config.naming import Namespace
from ledclassd.config.table import Table
from ledclassd.config.values import BadValue, shown
from ledclassd.config.wiring import Wiring
from ledclassd.errors import quoted

MAX_CHIPS = 1024
MAX_PINS = tlc.OUTPUTS * tlc.MAX_CHAIN

DIM_KEYS = ("model", "i2c", "address", "reset", "verify_seconds", "frame_hz", "poll_hz")
TLC_KEYS = (
    *("model", "spi", "spi_hz", "chain", "xlat", "blank", "bcsel", "xerr", "sout", "gsclk"),
    *("global_brightness", "frame_hz", "verify_seconds", "iref_ohms", "vcc_volts", "vout_volts"),
)

_DAY = 86400


@dataclass(frozen=True)
class Chip:
    """As much as is known of a chip, so that its LEDs can be checked even if its own table has mistakes."""

    name: str
    family: Literal["dim", "tlc5943"] | None = None
    pins: int = MAX_PINS
    config: ChipConfig | None = None


class Chips:
    def __init__(self, root: Table) -> None:
        section = root.table("chips")
        if len(section.values) > MAX_CHIPS:
            root.problems.stop(section.key, f"more than the limit of {MAX_CHIPS} chips; remove some")
        names, wiring = Namespace("chips"), Wiring()
        self._chips: dict[str, Chip] = {}
        self._incomplete = root.spoiled("chips")
        for name, table in section.entries():
            if table is None:
                self._incomplete = True
            else:
                names.claim(table, name)
                self._chips[name] = _chip(table, wiring)
        self.configs = {name: chip.config for name, chip in self._chips.items() if chip.config}

    def named_by(self, table: Table) -> Chip | None:
        """The chip that an LED's or a GPIO's `chip` key names."""
        name = table.require("chip", _chip_name, quoted(next(iter(self._chips), "panel")))
        if name is not None and name not in self._chips and not self._incomplete:
            fix = table.problems.near(name, self._chips) or "; add its table under [chips]"
            table.error("chip", f"no chip is named {quoted(name)}{fix}")
        return None if name is None else self._chips.get(name)


def _chip_name(value: object) -> str:
    if isinstance(value, str):
        return value
    raise BadValue(f"got {shown(value)}; give the NAME of a [chips.NAME] table, in quotes")


def _chip(table: Table, wiring: Wiring) -> Chip:
    model = table.get("model", values.choice(*DIM_MODELS, "tlc5943"), None)
    # Without a model, the bus still tells which keys to check.
    is_dim = model in DIM_MODELS if model else "i2c" in table and "spi" not in table
    is_tlc = model == "tlc5943" if model else "spi" in table and "i2c" not in table
    if model and ("spi" if is_dim else "i2c") in table and ("i2c" if is_dim else "spi") not in table:
        bus, other = ("I2C", "spi") if is_dim else ("SPI", "i2c")
        table.error("model", f"the {model} is an {bus} chip, but {other} is given; correct one of the two")
        return Chip(table.name)
    table.allow(DIM_KEYS if is_dim else TLC_KEYS if is_tlc else dict.fromkeys(DIM_KEYS + TLC_KEYS))
    if "model" not in table:
        table.require("model", values.text, '"tlc5943"' if is_tlc else '"lp3943"')
    if is_dim:
        return _dim_chip(table, DIM_MODELS[model] if model else None, wiring)
    return _tlc_chain(table, wiring) if is_tlc else Chip(table.name)


def _dim_chip(table: Table, model: DimModel | None, wiring: Wiring) -> Chip:
    address = table.require("address", _address(model), hex(model.addresses[0]) if model else "0x60")
    adapter = wiring.adapter(table, address)
    reset = wiring.line(table, "reset")
    verify_seconds = table.get("verify_seconds", _verify_seconds, DimChipConfig.verify_seconds)
    frame_hz = table.get("frame_hz", values.integer(1, 200), DimChipConfig.frame_hz)
    poll_hz = table.get("poll_hz", values.integer(1, 1000), DimChipConfig.poll_hz)
    if model is None:
        return Chip(table.name, "dim")
    if adapter is None or address is None:
        return Chip(table.name, "dim", model.pins)
    config = DimChipConfig(table.name, model, adapter, address, reset, verify_seconds, frame_hz, poll_hz)
    return Chip(table.name, "dim", model.pins, config)


def _tlc_chain(table: Table, wiring: Wiring) -> Chip:
    chain = table.get("chain", values.integer(1, tlc.MAX_CHAIN), TlcConfig.chain)
    pins = MAX_PINS if table.spoiled("chain") else tlc.OUTPUTS * chain
    spi = wiring.spi(table)
    xlat, blank, bcsel = (wiring.line(table, role, required=True) for role in ("xlat", "blank", "bcsel"))
    xerr = wiring.line(table, "xerr")
    gsclk = wiring.gsclk(table)
    brightness = _global_brightness(table, chain)
    sout = table.get("sout", values.boolean, TlcConfig.sout)
    sclk = values.integer(1000, tlc.MAX_SCLK_HZ, ", the TLC5943's fastest SCLK")
    spi_hz = table.get("spi_hz", sclk, TlcConfig.spi_hz)
    frame_hz = table.get("frame_hz", values.integer(1, 1000), TlcConfig.frame_hz)
    verify_seconds = table.get("verify_seconds", _verify_seconds, TlcConfig.verify_seconds)
    iref_ohms, vcc_volts, vout_volts = _electrical(table)
    if not (spi and xlat and blank and bcsel):
        return Chip(table.name, "tlc5943", pins)
    config = TlcConfig(
        name=table.name,
        spi=spi,
        xlat=xlat,
        blank=blank,
        bcsel=bcsel,
        gsclk=gsclk,
        chain=chain,
        global_brightness=brightness,
        xerr=xerr,
        sout=sout,
        spi_hz=spi_hz,
        frame_hz=frame_hz,
        verify_seconds=verify_seconds,
        iref_ohms=iref_ohms,
        vcc_volts=vcc_volts,
        vout_volts=vout_volts,
    )
    return Chip(table.name, "tlc5943", pins, config)


def _electrical(table: Table) -> tuple[float | None, float | None, float | None]:
    iref = table.get("iref_ohms", values.number(*tlc.IREF_OHMS, ", for 50 to 5 mA"), None)
    vcc = table.get("vcc_volts", values.number(*tlc.VCC_VOLTS, ", the TLC5943's supply range"), None)
    vout = table.get(
        "vout_volts", values.number(0, tlc.MAX_VOUT_VOLTS, ", the voltage left at a lit output"), None
    )
    given = [key for key in ("vcc_volts", "vout_volts") if key in table]
    missing = [key for key in ("iref_ohms", "vcc_volts", "vout_volts") if key not in table]
    if given and missing:
        table.warn(given[0], f"dissipation cannot be estimated; add {' and '.join(missing)}")
    return iref, vcc, vout


def _global_brightness(table: Table, chain: int) -> tuple[int, ...]:
    level = values.integer(0, tlc.MAX_BRIGHTNESS, ", or an array with one for each chip")

    def read(value: object) -> tuple[int, ...]:
        if not isinstance(value, list):
            return (level(value),) * chain
        if len(value) != chain and not table.spoiled("chain"):
            raise BadValue(f"has {len(value)} entries, but chain is {chain}; give {chain}, or one number")
        return tuple(map(level, value))

    return table.get("global_brightness", read, (tlc.MAX_BRIGHTNESS,) * chain)


def _address(model: DimModel | None) -> Callable[[object], int]:
    addresses = model.addresses if model else range(0x60, 0x68)

    def read(value: object) -> int:
        address = values.as_number(value)
        got = shown(value)
        if isinstance(address, int) and 0 <= address <= 0xFF:
            if address in addresses:
                return address
            if address >> 1 in addresses:
                raise BadValue(
                    f"{address:#04x} is the datasheet's 8-bit form, with the read/write bit; "
                    f"write the 7-bit address, {address >> 1:#04x}"
                )
            if int(str(address), 16) in addresses:
                raise BadValue(f"{address} is decimal, and i2cdetect shows hexadecimal; write 0x{address}")
            got = f"{address:#04x}"
        raise BadValue(f"got {got}; give an address from {addresses[0]:#04x} to {addresses[-1]:#04x}")

    return read


def _verify_seconds(value: object) -> float:
    return 0 if values.as_number(value) == 0 else values.number(0.1, _DAY, ", or 0 for never")(value)
