"""A DIM chip's spare pins as inputs and open-drain outputs."""

from collections.abc import Iterable

from ledclassd.chips.dim_state import DimState, Selector
from ledclassd.config.model import GpioConfig


class GpioPins:
    def __init__(self) -> None:
        self.configs: dict[int, GpioConfig] = {}
        self.inputs: frozenset[int] = frozenset()
        self._high: dict[int, bool] = {}
        self._differs_since: dict[int, int] = {}

    def configure(self, configs: Iterable[GpioConfig]) -> None:
        old, self.configs = self.configs, {config.pin: config for config in configs}
        self.inputs = frozenset(pin for pin, config in self.configs.items() if config.direction == "input")
        self._high = {pin: high for pin, high in self._high.items() if old[pin] == self.configs.get(pin)}
        self._differs_since.clear()

    def value(self, pin: int) -> bool:
        """An input that has not been read yet is false."""
        return pin in self._high and self._high[pin] != self.configs[pin].active_low

    def set(self, pin: int, value: bool) -> None:
        self._high[pin] = value != self.configs[pin].active_low

    def adopt(self, found: DimState) -> None:
        """Outputs that nobody has set stay as the chip has them."""
        for pin in self.configs.keys() - self.inputs:
            self._high.setdefault(pin, found.selectors[pin] is not Selector.ON)

    def selector(self, pin: int) -> Selector | None:
        if pin in self.inputs:
            return Selector.OFF
        if pin not in self._high:
            return None
        return Selector.OFF if self._high[pin] else Selector.ON

    def sample(self, levels: int, now: int) -> list[int]:
        """Takes a reading of the inputs. Returns those whose new level has now held for long enough."""
        changed = []
        for pin in self.inputs:
            high = bool(levels >> pin & 1)
            if high != self._high.get(pin):
                held = now - self._differs_since.setdefault(pin, now)
                if pin in self._high and held < self.configs[pin].debounce_ms:
                    continue
                self._high[pin] = high
                changed.append(pin)
            self._differs_since.pop(pin, None)
        return changed
