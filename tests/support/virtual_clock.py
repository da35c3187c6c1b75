"""A Clock that moves only when a test says so."""

import heapq
import itertools


class _Timer:
    def __init__(self, callback):
        self.callback = callback

    def cancel(self):
        self.callback = None


class VirtualClock:
    def __init__(self, start=1_000_000):
        self._now = start
        self._timers = []
        self._order = itertools.count()
        self.wakeups = 0
        self.after_each = lambda: None

    def now(self):
        return self._now

    def call_at(self, when, callback):
        timer = _Timer(callback)
        heapq.heappush(self._timers, (when, next(self._order), timer))
        return timer

    @property
    def idle(self):
        return not any(timer.callback for _, _, timer in self._timers)

    def advance(self, milliseconds):
        end = self._now + milliseconds
        while self._timers and self._timers[0][0] <= end:
            when, _, timer = heapq.heappop(self._timers)
            if timer.callback:
                self._now = max(self._now, when)
                self.wakeups += 1
                timer.callback()
                self.after_each()
        self._now = end
