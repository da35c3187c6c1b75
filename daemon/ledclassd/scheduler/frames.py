"""Renders a TLC5943 chain's waveforms into grayscale frames."""

from array import array
from collections.abc import Mapping

from ledclassd.scheduler.demand import Demand, Response, next_frame

FULL = 0xFFFF  # TLC5943 datasheet, table 4


def grayscale(response: Response, level: float) -> int:
    light = response.light(level)
    value = int(light * FULL + 0.5) or (1 if light > 0 else 0)
    return FULL - value if response.active_low else value


class Frames:
    """A frame costs work only for the pins that are in a ramp or have reached an edge."""

    def __init__(self, pins: int, frame_hz: int) -> None:
        self.frame_hz = frame_hz
        self._frame = array("H", bytes(2 * pins))
        self.demands: dict[int, Demand] = {}
        self._edges: dict[int, int] = {}
        self._ramps: dict[int, tuple[Response, int, float, int, int]] = {}

    def want(self, demands: Mapping[int, Demand], now: int) -> None:
        self.demands.update(demands)
        for pin, demand in demands.items():
            self._enter_segment(pin, demand, now)

    def render(self, now: int) -> tuple[bytes, int | None]:
        """The frame for this instant in pin order, and when the next is due."""
        for pin in [pin for pin, edge in self._edges.items() if edge <= now]:
            self._enter_segment(pin, self.demands[pin], now)
        frame = self._frame
        for pin, (response, start, slope, began, ms) in self._ramps.items():
            elapsed = now - began
            frame[pin] = grayscale(response, start + slope * (elapsed if elapsed < ms else ms))
        due = min(self._edges.values(), default=None)
        if self._ramps and due is not None:
            due = min(due, next_frame(now, self.frame_hz))
        return frame.tobytes(), due

    def _enter_segment(self, pin: int, demand: Demand, now: int) -> None:
        waveform, response, origin, _ = demand
        self._ramps.pop(pin, None)
        running = waveform.segment_at(now - origin) if waveform.segments else None
        if running is None:
            self._edges.pop(pin, None)
            self._frame[pin] = grayscale(response, waveform.rest)
            return
        (start, end, ms), into = running
        self._edges[pin] = demand.next_edge(now, self.frame_hz) or now
        if start == end:
            self._frame[pin] = grayscale(response, start)
        else:
            self._ramps[pin] = (response, start, (end - start) / ms, now - into, ms)
