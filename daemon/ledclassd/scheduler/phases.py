"""Keeps LEDs with the same waveform in phase, on every chip (rule 7)."""

from collections import Counter
from collections.abc import Hashable

from ledclassd.waveform import Waveform


class Phases:
    def __init__(self) -> None:
        self._rhythms: dict[str, Hashable] = {}
        self._origins: dict[Hashable, int] = {}
        self._members: Counter[Hashable] = Counter()

    def join(self, led: str, waveform: Waveform, now: int) -> int:
        """When this LED's waveform began: with its like if any is running, else now."""
        if waveform.started is not None or not waveform.segments:
            self.leave(led)
            return waveform.started or 0
        rhythm = waveform.rhythm()
        # Counted in before it leaves, so that a lone LED keeps its phase when only its brightness changes.
        self._members[rhythm] += 1
        origin = self._origins.setdefault(rhythm, now)
        self.leave(led)
        self._rhythms[led] = rhythm
        return origin

    def leave(self, led: str) -> None:
        if (rhythm := self._rhythms.pop(led, None)) is None:
            return
        self._members[rhythm] -= 1
        if not self._members[rhythm]:
            del self._members[rhythm], self._origins[rhythm]

    def origin(self, waveform: Waveform) -> int:
        """The same for a waveform that may not be showing."""
        if waveform.started is not None or not waveform.segments:
            return waveform.started or 0
        return self._origins.get(waveform.rhythm(), 0)
