"""Runs a chain of TLC5943s."""

import logging
from collections.abc import Callable, Collection, Mapping
from functools import partial

from ledclassd.chips.tlc5943 import Picture, Tlc5943
from ledclassd.chips.tlc5943_ratings import MAX_BRIGHTNESS, OUTPUTS
from ledclassd.clock import Alarm
from ledclassd.config.model import ChipConfig, TlcConfig
from ledclassd.errors import OutOfRange, quoted
from ledclassd.runtime.completion import Completion
from ledclassd.runtime.control import Control, Machine
from ledclassd.runtime.link import Job
from ledclassd.runtime.worker import Worker
from ledclassd.scheduler.demand import Demand
from ledclassd.scheduler.frames import Frames

log = logging.getLogger(__name__)

POLL_MS = 1000  # for an XERR without edge events, and for a hot chip, which must be woken once it has cooled
SETTLE_MS = 50  # after an edge, so that a chattering XERR can't spin the daemon


class TlcControl(Control):
    config: TlcConfig
    driver: Tlc5943

    def __init__(
        self,
        config: TlcConfig,
        machine: Machine,
        worker: Worker,
        changed: Callable[[Collection[int] | None], None],
    ) -> None:
        super().__init__(config, Tlc5943(config, machine.hardware), machine, worker, changed)
        self.status = self.driver.status
        self._watch = machine.watch
        self._unwatch: Callable[[], None] | None = None
        self._frames = Frames(OUTPUTS * config.chain, config.frame_hz)
        self._brightness = config.global_brightness
        self._shown: Picture | None = None
        self._xerr = False
        self._tested: frozenset[int] = frozenset()
        self._look_alarm = Alarm(self._clock, self._look_now)

    def want(self, demands: Mapping[int, Demand]) -> Completion:
        self._frames.want(demands, self._clock.now())
        return self._request_show()

    def abandon(self, pins: Collection[int]) -> None:
        for pin in pins:
            self._frames.demands.pop(pin, None)

    def drive(self, pin: int) -> str:
        return "frames"

    def degraded(self, pin: int) -> str:
        return self._frames.demands[pin].note

    def pin_fault(self, pin: int) -> str:
        if self.link.fault or pin // OUTPUTS in self.status.missing:
            return "unreachable"
        if pin // OUTPUTS in self.status.hot:
            return "thermal"
        return "open" if pin in self.status.open else ""

    @property
    def fault(self) -> str:
        return self.link.fault or "; ".join(self._troubles())

    @property
    def untested(self) -> Collection[int]:
        return self._frames.demands.keys() - self._tested

    @property
    def global_brightness(self) -> int:
        return max(self._brightness)

    def set_global_brightness(self, value: int) -> Completion:
        """The brightest chip gets the value, and the others keep the config's ratio to it."""
        if not 0 <= value <= MAX_BRIGHTNESS:
            raise OutOfRange(f"GlobalBrightness is 7 bits wide: give 0 to {MAX_BRIGHTNESS}, not {value}")
        configured = self.config.global_brightness
        top = max(configured)
        self._brightness = tuple(round(value * own / top) if top else value for own in configured)
        self._changed(())
        return self._request_show()

    def distrust(self) -> Completion:
        return self.link.request(self._restart)

    def diagnose(self) -> Completion:
        return self.link.request(self._diagnose)

    def retune(self, config: ChipConfig) -> None:
        assert isinstance(config, TlcConfig)
        if config.global_brightness != self.config.global_brightness:
            self._brightness = config.global_brightness
        self._frames.frame_hz = config.frame_hz
        super().retune(config)
        self.flush()

    def _troubles(self) -> list[str]:
        troubles = [self.status.notice] if self.status.notice else []
        if self.status.hot:
            troubles.append(f"overheated and switched off at chain position {_listed(self.status.hot)}")
        if self.status.open:
            troubles.append(f"open or shorted LED on pin {_listed(self.status.open)}")
        return troubles

    def _connect(self) -> Job:
        self._shown = None
        return self.driver.open

    def _restart(self) -> Job:
        self._shown = None
        show = self._show()
        assert show

        def job() -> Callable[[], None] | None:
            self.driver.forget()
            return show()

        return job

    def _show(self) -> Job | None:
        frame, due = self._frames.render(self._clock.now())
        self._edge.set(due)
        picture = Picture(frame, self._brightness)
        if picture == self._shown:
            return None
        self._shown = picture
        return lambda: partial(self._shown_with, self.driver.show(picture))

    def _shown_with(self, thermal_flag: bool) -> None:
        self._take_status()
        if thermal_flag:
            self.link.request(self._verify)

    def _verify(self) -> Job:
        return self._examine(self.driver.check)

    def _diagnose(self) -> Job:
        return self._examine(self.driver.diagnose)

    def _examine(self, test: Callable[[Collection[int]], object]) -> Job:
        pins, picture = frozenset(self._frames.demands), self._shown

        def job() -> Callable[[], None]:
            if picture:
                self.driver.show(picture)  # Sends nothing, unless this is a retry.
            test(pins)
            # The test's BLANK pulse moves XERR. Reading it now keeps that from counting as news.
            return partial(self._examined, pins, self.driver.alarm())

        return job

    def _examined(self, pins: frozenset[int], xerr: bool) -> None:
        self._xerr, self._tested = xerr, pins - self.driver.status.untested
        self._changed(())
        self._take_status()
        self._await_xerr()

    def _take_status(self) -> None:
        if self.driver.status is self.status:
            return
        before = self._troubles()
        same, self.status = self.driver.status == self.status, self.driver.status
        if same:
            return
        if (after := self._troubles()) != before:
            if after:
                log.warning("chip %s: %s", quoted(self.config.name), "; ".join(after))
            else:
                log.info("chip %s has no fault any more", quoted(self.config.name))
        self._changed(None)

    def _look_now(self) -> None:
        self.link.request(self._verify if self.status.hot else self._look)

    def _look(self) -> Job:
        return lambda: partial(self._looked, self.driver.alarm())

    def _looked(self, xerr: bool) -> None:
        if xerr == self._xerr:
            self._await_xerr()
        else:
            self.link.request(self._verify)

    def _await_xerr(self) -> None:
        descriptor = self.driver.edge_descriptor()
        if descriptor is not None and not self._unwatch:
            self._unwatch = self._watch(descriptor, self._xerr_moved)
        polled = self.config.xerr and descriptor is None and self.config.verify_seconds
        if polled or self.status.hot:
            self._look_alarm.set_in(POLL_MS)

    def _xerr_moved(self) -> None:
        self._stop_watching()
        self._look_alarm.set_in(SETTLE_MS)

    def _stop_watching(self) -> None:
        if self._unwatch:
            self._unwatch()
            self._unwatch = None

    def _wake(self) -> None:
        super()._wake()
        if self.config.xerr or self.status.hot:
            self._look_now()

    def _rest(self) -> None:
        super()._rest()
        self._look_alarm.set(None)
        self._stop_watching()


def _listed(numbers: Collection[int]) -> str:
    return ", ".join(map(str, sorted(numbers)[:8])) + (
        f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    )
