"""One DIM chip's demands and the plan that serves them."""

from collections.abc import Collection, Mapping, Sequence

from ledclassd.chips.dim_state import DimPicture, DimState, Selector
from ledclassd.scheduler.demand import Demand
from ledclassd.scheduler.dim_plan import EMPTY_PLAN, Wish, wish
from ledclassd.scheduler.dim_planner import adopt, replan
from ledclassd.scheduler.dim_render import render
from ledclassd.waveform import steady


class DimSchedule:
    def __init__(self, clock_hz: int, frame_hz: int) -> None:
        self._clock_hz = clock_hz
        self._frame_hz = frame_hz
        self._wishes: dict[int, Wish] = {}
        self._ends: dict[int, int] = {}
        self._foreign: frozenset[int] = frozenset()
        self.plan = EMPTY_PLAN
        self.steady: set[int] = set()

    def want(self, demands: Mapping[int, Demand], now: int) -> None:
        for pin, demand in demands.items():
            self._wishes[pin] = wish(demand)
            self._ends.pop(pin, None)
            (self.steady.discard if demand.waveform.segments else self.steady.add)(pin)
            if (ends := demand.waveform.ends) is not None:
                self._ends[pin] = ends
        self._retire(now)
        self._replan()

    def drop(self, pins: Collection[int]) -> None:
        for pin in pins:
            self._wishes.pop(pin, None)
            self._ends.pop(pin, None)
        self._replan()

    def adopt(self, found: DimState) -> None:
        self.plan = adopt(self._wishes, found)
        self._replan()

    def reserve(self, foreign: frozenset[int]) -> None:
        """Keeps off the channels that pins outside the config follow."""
        if foreign != self._foreign:
            self._foreign = foreign
            self._replan()

    def render(self, others: Sequence[Selector | None], now: int) -> tuple[DimPicture, int | None]:
        if self._retire(now):
            self._replan()
        return render(self.plan, others, now, self._frame_hz)

    def _retire(self, now: int) -> bool:
        """Turns waveforms that have run out into their last level, which may free a channel."""
        ended = [pin for pin, ends in self._ends.items() if ends <= now]
        for pin in ended:
            del self._ends[pin]
            self.steady.add(pin)
            demand = self._wishes[pin].demand
            self._wishes[pin] = wish(Demand(steady(demand.waveform.rest), demand.response))
        return bool(ended)

    def _replan(self) -> None:
        self.plan = replan(self._wishes, self.plan, self._foreign, self._clock_hz)
