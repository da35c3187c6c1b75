"""Pulses an RST line, and puts back every chip on it."""

from collections.abc import Callable, Sequence

from ledclassd.runtime.completion import Completion, all_of
from ledclassd.runtime.dim_control import DimControl


def reset(asked: DimControl, on_line: Callable[[], Sequence[DimControl]]) -> Completion:
    """`on_line` lists the chips that share the line now. They may be on different buses."""
    sharers = on_line()

    def pulse() -> Completion:
        for control in sharers:
            control.before_pulse()
        return asked.link.aside(asked.driver.pulse_reset, pulsed)

    def pulsed() -> None:
        for control in sharers:
            control.after_pulse()
        for control in set(on_line()).difference(sharers):  # a reload has come between
            control.distrust()

    def restore() -> Completion:
        return all_of([control.flush() for control in sharers])

    return all_of([control.remember() for control in sharers]).followed_by(pulse).followed_by(restore)
