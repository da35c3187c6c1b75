"""Pulses an RST line, and puts back every chip on it."""

from collections.abc import Sequence

from ledclassd.runtime.completion import Completion, all_of
from ledclassd.runtime.dim_control import DimControl


def reset(asked: DimControl, sharers: Sequence[DimControl]) -> Completion:
    """The sharers include the chip that was asked, and may be on different buses."""
    restored = Completion()

    def pulse() -> None:
        for control in sharers:
            control.before_pulse()
        asked.link.aside(asked.driver.pulse_reset, pulsed).then(restore)

    def pulsed() -> None:
        for control in sharers:
            control.after_pulse()

    def restore() -> None:
        all_of([control.flush() for control in sharers]).then(restored.finish)

    all_of([control.remember() for control in sharers]).then(pulse)
    return restored
