"""Runs through (level, ms) pairs, ramping from each level to the next."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, Self

from ledclassd.errors import InvalidValue
from ledclassd.ledclass import parsing
from ledclassd.ledclass.attribute import Attribute
from ledclassd.ledclass.parsing import Pairs
from ledclassd.ledclass.trigger import Changes, Handover, Trigger
from ledclassd.ledclass.world import World
from ledclassd.waveform import Segment, Waveform, endless, finite, steady

_FOR_EVER = -1
# The kernel documents anything shorter as a step.
_SHORTEST_RAMP_MS = 50


def _parse_repeat(text: str) -> int:
    if (repeat := parsing.signed(text)) < 1 and repeat != _FOR_EVER:
        raise InvalidValue(f"takes a count of 1 or more, or -1 for no end, not {repeat}")
    return repeat


def _show(pairs: Pairs) -> str:
    return " ".join([f"{level} {ms}" for level, ms in pairs]) + "\n" if pairs else ""


@lru_cache(maxsize=16)
def _waveform(pairs: Pairs, repeat: int, now: int) -> Waveform:
    segments = [
        Segment(level, following if ms >= _SHORTEST_RAMP_MS else level, ms)
        for (level, ms), (following, _) in zip(pairs, pairs[1:] + pairs[:1], strict=True)
    ]
    if repeat == _FOR_EVER and any(ms for _, ms in pairs):
        return endless(segments)
    return finite(segments, repeat, segments[-1].end, now)


_PAIRS = Attribute(parsing.pairs, _show, longest=parsing.MAX_PATTERN_TEXT)


@dataclass(frozen=True, slots=True)
class Pattern(Trigger):
    """`level` is the pattern's highest, or the LED's steady level while there is no pattern."""

    names = ("pattern",)
    attributes: ClassVar = {"pattern": _PAIRS, "hr_pattern": _PAIRS, "repeat": Attribute(_parse_repeat)}

    max_brightness: int
    shown: Waveform
    pattern: Pairs = ()
    hr_pattern: Pairs = ()
    repeat: int = _FOR_EVER

    @classmethod
    def chosen(cls, led: Handover) -> Self:
        return cls(led.lit, led.max_brightness, steady(led.lit))

    @property
    def takes_level(self) -> bool:
        return not (self.pattern or self.hr_pattern)

    @property
    def may_light(self) -> bool:
        return bool(self.shown.segments or self.shown.rest)

    def waveform(self, world: World) -> Waveform:
        return steady(self.shown.rest) if self._over(world) else self.shown

    def changed(self, changes: Changes, world: World) -> Self:
        # The two files are one setting: writing either empties the other.
        cleared: Changes = {"pattern": (), "hr_pattern": ()} if changes.keys() - {"repeat"} else {}
        asked = replace(self, **{**cleared, **changes})
        if asked.pattern and asked.hr_pattern:
            raise InvalidValue("pattern and hr_pattern replace each other; give only one of them")
        if pairs := asked.pattern or asked.hr_pattern:
            return asked._started(pairs, world.now())
        if stopped := self.pattern or self.hr_pattern:
            return asked.with_level(self.shown.rest if self._over(world) else stopped[-1][0])
        return asked

    def with_level(self, level: int) -> Self:
        return replace(self, level=level, shown=steady(level)) if self.takes_level else self

    def with_brightness(self, level: int, world: World) -> Self:
        if self._over(world):
            return replace(self, level=level, shown=steady(level))
        return self

    def _started(self, pairs: Pairs, now: int) -> Self:
        if (peak := max(pairs)[0]) > self.max_brightness:
            raise InvalidValue(
                f"a pattern's levels go up to max_brightness, {self.max_brightness}, not {peak}"
            )
        shown = _waveform(pairs, self.repeat, 0 if self.repeat == _FOR_EVER else now)
        return replace(self, level=peak, shown=shown)

    def _over(self, world: World) -> bool:
        if (ends := self.shown.ends) is not None:
            return world.now() >= ends
        return not self.shown.segments and (self.repeat != _FOR_EVER or self.takes_level)
