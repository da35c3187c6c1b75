"""One file of an LED's sysfs folder."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ledclassd.errors import InvalidValue, LimitExceeded, ReadOnly, Refusal
from ledclassd.ledclass.parsing import MAX_TEXT


def number(value: int) -> str:
    return f"{value:d}\n"


class Attribute(NamedTuple):
    parse: Callable[[str], Any] | None  # None: read-only
    show: Callable[[Any], str] | None = number  # None: write-only
    action: bool = False  # makes something happen once, so it is no setting
    longest: int = MAX_TEXT

    def parsed(self, name: str, text: str) -> Any:
        if not self.parse:
            raise ReadOnly(f"{name} can be read, but not written")
        if len(text) > self.longest:
            raise LimitExceeded(f"{name} takes at most {self.longest} characters, not {len(text)}")
        if "\0" in text:  # possible in a file, but D-Bus can't carry it back
            raise InvalidValue(f"{name} can't hold a NUL character; remove it")
        try:
            return self.parse(text)
        except Refusal as refusal:
            raise refusal.prefixed(name) from None
