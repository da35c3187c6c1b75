"""The chips of the running config, each on its bus's worker."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from ledclassd.chips.dim_state import DimState
from ledclassd.config.model import ChipConfig, Config, DimChipConfig, GpioConfig
from ledclassd.engine.changes import Changes
from ledclassd.engine.saved import Entry, Saved, still_valid
from ledclassd.errors import NoSuchAttribute, ReadOnly, quoted
from ledclassd.runtime.completion import Completion, all_of
from ledclassd.runtime.control import Control, Machine
from ledclassd.runtime.dim_control import DimControl
from ledclassd.runtime.reset import reset
from ledclassd.runtime.tlc_control import TlcControl
from ledclassd.runtime.worker import Worker

# What a running chip can take without being opened again.
_TUNING = {
    "verify_seconds",
    "frame_hz",
    "poll_hz",
    "global_brightness",
    "iref_ohms",
    "vcc_volts",
    "vout_volts",
}


class Chips:
    def __init__(
        self,
        machine: Machine,
        changes: Changes,
        pins_changed: Callable[[str, Collection[int] | None], None],
        found: Callable[[str, DimState], None],
    ) -> None:
        self.controls: dict[str, Control] = {}
        self._machine = machine
        self._changes = changes
        self._pins_changed = pins_changed
        self._found = found
        self._gpios: Mapping[str, GpioConfig] = {}
        self._workers: dict[str, Worker] = {}
        self._unstarted: list[Control] = []

    def configure(self, config: Config, saved: Saved) -> None:
        """Keeps the chips whose wiring is the same. The others await `start`."""
        kept = {}
        for name, control in self.controls.items():
            if name in config.chips and _wiring(config.chips[name]) == _wiring(control.config):
                control.retune(config.chips[name])
                kept[name] = control
            else:
                control.close()
        self.controls = {
            name: kept.get(name) or self._control(chip, saved) for name, chip in config.chips.items()
        }
        self._unstarted = [control for name, control in self.controls.items() if name not in kept]
        for bus in self._workers.keys() - map(_bus, config.chips.values()):
            self._workers.pop(bus).close()
        self._gpios = config.gpios
        for name, control in self._dims().items():
            gpios = [gpio for gpio in config.gpios.values() if gpio.chip == name]
            control.configure_gpios(gpios, _first_values(gpios, saved))
        self._changes.chips.update(dict.fromkeys(self.controls))
        self._changes.gpios.update(dict.fromkeys(config.gpios))

    def start(self) -> Completion:
        controls, self._unstarted = self._unstarted, []
        return all_of([control.link.start() for control in controls])

    def asked(self) -> tuple[dict[str, Entry[int, tuple[int, ...]]], dict[str, Entry[bool, bool | None]]]:
        """The global brightnesses and the outputs' values."""
        brightness = {
            name: Entry(control.global_brightness, control.config.global_brightness)
            for name, control in self.controls.items()
            if isinstance(control, TlcControl)
        }
        dims = self._dims()
        gpios = {
            name: Entry(self.gpio(name), gpio.default)
            for name, gpio in self._gpios.items()
            if gpio.direction == "output" and dims[gpio.chip].gpios.selector(gpio.pin) is not None
        }
        return brightness, gpios

    def gpio(self, name: str) -> bool:
        gpio = self._gpios[name]
        return self._dims()[gpio.chip].gpios.value(gpio.pin)

    def set_gpio(self, name: str, value: bool) -> Completion:
        gpio = self._gpios[name]
        if gpio.direction == "input":
            raise ReadOnly(
                f'GPIO {quoted(name)} is an input; set direction = "output" in the config to drive it'
            )
        self._changes.asked()
        return self._dims()[gpio.chip].set_gpio(gpio.pin, value)

    def set_global_brightness(self, name: str, value: int) -> Completion:
        control = self.controls[name]
        if not isinstance(control, TlcControl):
            raise NoSuchAttribute(f"chip {quoted(name)} has no global brightness: only the TLC5943 does")
        shown = control.set_global_brightness(value)
        self._changes.asked()
        return shown

    def reset(self, name: str) -> Completion:
        control = self.controls[name]
        if not (isinstance(control, DimControl) and control.config.reset):
            return control.distrust()
        line = control.config.reset
        return reset(
            control, lambda: [other for other in self._dims().values() if other.config.reset == line]
        )

    def distrust(self) -> None:
        for control in self.controls.values():
            control.link.hurry()
            control.distrust()

    def devices_changed(self) -> None:
        for control in self.controls.values():
            control.link.devices_changed()

    def close(self) -> Completion:
        """Waits for chips that are still being opened, so that they too get the last picture."""
        controls = list(self.controls.values())
        flushed = all_of([control.flush() for control in controls])
        return flushed.followed_by(lambda: all_of([control.close() for control in controls]))

    def _dims(self) -> dict[str, DimControl]:
        return {name: control for name, control in self.controls.items() if isinstance(control, DimControl)}

    def _changed(self, chip: str, pins: Collection[int] | None) -> None:
        self._changes.chips[chip] = None
        self._changes.gpios.update({name: None for name, gpio in self._gpios.items() if gpio.chip == chip})
        self._pins_changed(chip, pins)
        self._changes.notice()

    def _control(self, config: ChipConfig, saved: Saved) -> Control:
        bus = _bus(config)
        if bus not in self._workers:
            self._workers[bus] = self._machine.new_worker(bus)
        changed = partial(self._changed, config.name)
        if isinstance(config, DimChipConfig):
            found = partial(self._found, config.name)
            return DimControl(config, self._machine, self._workers[bus], changed, found)
        control = TlcControl(config, self._machine, self._workers[bus], changed)
        brightness = still_valid(saved.brightness.get(config.name), config.global_brightness)
        if brightness is not None:
            control.set_global_brightness(brightness)
        return control


def _first_values(gpios: Iterable[GpioConfig], saved: Saved) -> dict[int, bool]:
    values = {}
    for gpio in gpios:
        for value in (gpio.default, still_valid(saved.gpios.get(gpio.name), gpio.default)):
            if gpio.direction == "output" and value is not None:
                values[gpio.pin] = value
    return values


def _wiring(config: ChipConfig) -> dict[str, object]:
    return {key: value for key, value in vars(config).items() if key not in _TUNING}


def _bus(config: ChipConfig) -> str:
    return repr(config.i2c) if isinstance(config, DimChipConfig) else config.spi
