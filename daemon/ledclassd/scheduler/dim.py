"""One DIM chip's demands and the plan that serves them."""

from collections.abc import Collection, Mapping

from ledclassd.chips.dim_state import DimPicture, DimState, Selector
from ledclassd.scheduler.demand import Demand
from ledclassd.scheduler.dim_plan import EMPTY_PLAN, Plan, Wish, wish
from ledclassd.scheduler.dim_planner import adopt, replan
from ledclassd.scheduler.dim_render import render, static
from ledclassd.waveform import steady


class DimSchedule:
    """Pins that are simply off or on stay out of the plan, and so cost nothing in each request."""

    def __init__(self, pins: int, clock_hz: int, frame_hz: int) -> None:
        self._clock_hz = clock_hz
        self.frame_hz = frame_hz
        self._static: list[Selector | None] = [None] * pins
        self._wishes: dict[int, Wish] = {}
        self._ends: dict[int, int] = {}
        self._active_low: frozenset[int] = frozenset()
        self._foreign: frozenset[int] = frozenset()
        self.plan = EMPTY_PLAN
        self.precedent: Plan | None = None  # if set, the next plan follows on this one instead

    @property
    def pins(self) -> set[int]:
        return {
            pin for pin, selector in enumerate(self._static) if selector is not None
        } | self._wishes.keys()

    @property
    def steady(self) -> set[int]:
        """The pins that hold a level."""
        return {pin for pin, each in self._wishes.items() if not each.demand.waveform.segments}

    def want(self, demands: Mapping[int, Demand], now: int) -> None:
        for pin, demand in demands.items():
            self._take(pin, demand)
        self._retire(now)
        self._replan()

    def hold(self, pin: int, selector: Selector | None) -> None:
        """Holds a pin that has no LED off or on; None leaves it alone."""
        self._static[pin] = selector

    def adopt(self, found: DimState) -> None:
        self.plan = adopt(self._wishes, found)
        self._replan()

    def reserve(self, foreign: Collection[int]) -> None:
        """Keeps off the channels that pins outside the config follow."""
        if frozenset(foreign) != self._foreign:
            self._foreign = frozenset(foreign)
            self._replan()

    def render(self, now: int) -> tuple[DimPicture, int | None]:
        if self._ends and self._retire(now):
            self._replan()
        settings, selectors, due = render(self.plan, self._static, now, self.frame_hz)
        return DimPicture(settings, selectors, self._active_low), due

    def _take(self, pin: int, demand: Demand) -> None:
        waveform, response, _, averaged = demand
        if response.active_low != (pin in self._active_low):
            self._active_low ^= {pin}
        self._ends.pop(pin, None)
        if (ends := waveform.ends) is not None:
            self._ends[pin] = ends
        if waveform.segments or averaged or 0 < waveform.rest < response.maximum:
            self._wishes[pin], self._static[pin] = wish(demand), None
        else:
            self._wishes.pop(pin, None)
            self._static[pin] = static(bool(waveform.rest), response)

    def _retire(self, now: int) -> bool:
        """Turns waveforms that have run out into their last level, which may free a channel."""
        ended = [pin for pin, ends in self._ends.items() if ends <= now]
        for pin in ended:
            demand = self._wishes[pin].demand
            self._take(pin, Demand(steady(demand.waveform.rest), demand.response))
        return bool(ended)

    def _replan(self) -> None:
        previous, self.precedent = self.precedent or self.plan, None
        self.plan = replan(self._wishes, previous, self._foreign, self._clock_hz)
