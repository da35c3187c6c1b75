"""What an LED shows over time, as a value. Levels are the LED's own, 0 to max_brightness."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple


class Segment(NamedTuple):
    """A straight line from one level to another. A step has the same level at both ends."""

    start: int
    end: int
    ms: int


class Waveform:
    """Segments that repeat, for ever or `cycles` times and then `rest`. With no segments, a steady `rest`.

    `started` is the time at which the first cycle began. An endless waveform may leave it out, and is then
    put in phase with its like. Make one with `steady`, `blink`, `endless` or `finite`.
    """

    __slots__ = (
        "_ends",
        "_hash",
        "_key",
        "_rhythm",
        "cycles",
        "has_ramps",
        "period",
        "rest",
        "segments",
        "started",
    )

    def __init__(
        self, segments: tuple[Segment, ...], rest: int, cycles: int | None, started: int | None
    ) -> None:
        self.segments = segments
        self.rest = rest
        self.cycles = cycles
        self.started = started
        self._ends = tuple(accumulate(segment.ms for segment in segments))
        self.period = self._ends[-1] if segments else 0
        self.has_ramps = any(start != end for start, end, _ in segments)
        self._key = (segments, rest, cycles, started)
        self._hash = hash(self._key)
        self._rhythm: Hashable = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveform) and self._hash == other._hash and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"Waveform{self._key}"

    @property
    def ends(self) -> int | None:
        """When a finite waveform comes to rest."""
        if self.cycles is None or self.started is None:
            return None
        return self.started + self.cycles * self.period

    @property
    def is_square(self) -> bool:
        """Two steps, one of them dark."""
        return len(self.segments) == 2 and not self.has_ramps and any(s.start == 0 for s in self.segments)

    @property
    def rhythm(self) -> Hashable:
        """Equal for waveforms that differ in brightness alone, and for a blink and its inverse."""
        if self._rhythm is None:
            peak = max(max(start, end) for start, end, _ in self.segments)
            shape = [n for start, end, ms in self.segments for n in (start / peak, end / peak, ms)]
            # Bytes remember their hash, which matters when a thousand LEDs share a long pattern.
            self._rhythm = self._ends if self.is_square else array("d", shape).tobytes()
        return self._rhythm

    def segment_at(self, elapsed: int) -> tuple[Segment, int] | None:
        """The segment that runs this long after the start, and how far it has got; None at rest."""
        if not self.segments or (self.cycles is not None and elapsed >= self.cycles * self.period):
            return None
        offset = elapsed % self.period
        index = bisect_right(self._ends, offset)
        segment = self.segments[index]
        return segment, offset - self._ends[index] + segment.ms

    def level_at(self, elapsed: int) -> float:
        if (running := self.segment_at(elapsed)) is None:
            return self.rest
        (start, end, ms), into = running
        return start + (end - start) * into / ms

    def mapped(self, convert: Callable[[int], int]) -> "Waveform":
        """The same times with every level converted."""
        segments = [Segment(convert(start), convert(end), ms) for start, end, ms in self.segments]
        if not segments:
            return steady(convert(self.rest))
        if self.cycles is None or self.started is None:
            return endless(segments, self.started)
        return finite(segments, self.cycles, convert(self.rest), self.started)


@lru_cache(maxsize=1024)
def steady(level: int) -> Waveform:
    return Waveform((), level, None, None)


def blink(level: int, on_ms: int, off_ms: int) -> Waveform:
    return endless([Segment(level, level, on_ms), Segment(0, 0, off_ms)])


def endless(segments: Iterable[Segment], started: int | None = None) -> Waveform:
    """Segments that take no time at all give a dark LED."""
    joined = _joined(segments)
    if not joined:
        return steady(0)
    if len(joined) == 1 and joined[0].start == joined[0].end:
        return steady(joined[0].start)
    return Waveform(joined, 0, None, started)


def finite(segments: Iterable[Segment], cycles: int, rest: int, started: int) -> Waveform:
    joined = _joined(segments)
    if not cycles or all(start == end == rest for start, end, _ in joined):
        return steady(rest)
    return Waveform(joined, rest, cycles, started)


def _joined(segments: Iterable[Segment]) -> tuple[Segment, ...]:
    """Drops what takes no time and joins neighbouring steps of one level."""
    joined: list[Segment] = []
    for segment in segments:
        if not segment.ms:
            continue
        if joined and joined[-1].start == joined[-1].end == segment.start == segment.end:
            joined[-1] = segment._replace(ms=joined[-1].ms + segment.ms)
        else:
            joined.append(segment)
    return tuple(joined)
