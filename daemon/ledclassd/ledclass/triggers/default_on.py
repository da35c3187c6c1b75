"""Lights the LED fully when it is chosen."""

from typing import Self

from ledclassd.ledclass.trigger import Handover, Trigger


class DefaultOn(Trigger):
    __slots__ = ()
    names = ("default-on",)

    @classmethod
    def chosen(cls, led: Handover) -> Self:
        return cls(led.max_brightness)
