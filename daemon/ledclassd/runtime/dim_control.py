"""Runs a chip with two DIM channels."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

from ledclassd.chips.dim import DimDriver
from ledclassd.chips.dim_state import FOLLOW, DimPicture, DimState, pwm_register
from ledclassd.clock import Alarm
from ledclassd.config.model import DimChipConfig, GpioConfig
from ledclassd.errors import quoted
from ledclassd.runtime.completion import Completion, all_of
from ledclassd.runtime.control import ChannelReport, Control, Machine
from ledclassd.runtime.gpio_pins import GpioPins
from ledclassd.runtime.link import Job
from ledclassd.runtime.worker import Worker
from ledclassd.scheduler.demand import Demand, next_frame
from ledclassd.scheduler.dim import DimSchedule
from ledclassd.scheduler.dim_plan import Use

log = logging.getLogger(__name__)


class DimControl(Control):
    config: DimChipConfig
    driver: DimDriver

    def __init__(
        self,
        config: DimChipConfig,
        machine: Machine,
        worker: Worker,
        changed: Callable[[Collection[int] | None], None],
        first_found: Callable[[DimState], None],
    ) -> None:
        """`first_found` sees the chip's registers once, before anything is written to them."""
        super().__init__(config, DimDriver(config, machine.hardware), machine, worker, changed)
        self.gpios = GpioPins()
        self._first_found = first_found
        self._schedule = DimSchedule(
            4 * config.model.selector_registers, config.model.clock_hz, config.frame_hz
        )
        self._reported = self._schedule.plan
        self._asked: set[int] = set()
        self._parting: set[int] = set()
        self.found: DimState | None = None
        self._shown: DimPicture | None = None
        self._poll_alarm = Alarm(self._clock, self._poll_now)

    def want(self, demands: Mapping[int, Demand]) -> Completion:
        self._schedule.want(demands, self._clock.now())
        self._asked.update(demands)
        self._parting.difference_update(demands)
        shown = self._request_show()
        self._report()
        return shown

    def abandon(self, pins: Collection[int]) -> None:
        self._parting.update(pins)
        self._refresh()

    def configure_gpios(self, configs: Iterable[GpioConfig], values: Mapping[int, bool]) -> None:
        before = set(self.gpios.configs)
        self.gpios.configure(configs)
        self._parting -= self.gpios.configs.keys()
        for pin in before - self.gpios.configs.keys():
            self._schedule.hold(pin, None)
        for pin, value in values.items():
            self.gpios.set(pin, value)
        self._place_gpios()
        # Reading the chip shows which pins are now outside the config, and what new outputs hold.
        self.link.request(self._verify)
        if self.link.online:
            self._poll_now()

    def set_gpio(self, pin: int, value: bool) -> Completion:
        self.gpios.set(pin, value)
        self._place_gpios()
        self._changed([pin])
        return self._request_show()

    def drive(self, pin: int) -> str:
        return self._schedule.plan.drive(pin)

    def degraded(self, pin: int) -> str:
        return self._schedule.plan.degraded(pin)

    def channels(self) -> list[ChannelReport]:
        model, plan = self.config.model, self._schedule.plan
        reports = []
        for index, (use, setting, _) in enumerate(plan.channels):
            pins = tuple(pin for pin, place in plan.places.items() if place.channel == index)
            if use is Use.FOREIGN and self.found:
                setting = self.found.channels[index]
            if use in (Use.FREE, Use.RAMP):
                reports.append(ChannelReport(f"dim{index}", use.value, 0, 0, 0.0, 0.0, pins))
                continue
            sunk = setting.sunk_ms(model.clock_hz)
            free = setting.period_ms(model.clock_hz) - sunk
            pwm = pwm_register(model, setting)
            reports.append(ChannelReport(f"dim{index}", use.value, setting.psc, pwm, sunk, free, pins))
        return reports

    def distrust(self) -> Completion:
        return all_of([self.link.request(self._remember), self.link.request(self._rewrite)])

    def reset(self, sharers: Sequence["DimControl"]) -> Completion:
        """Pulses RST, and puts back every register of every chip on the line, this one included."""
        restored = Completion()

        def pulse() -> None:
            self.link.aside(self.driver.pulse_reset, restore)

        def restore() -> None:
            for control in sharers:
                control.link.hurry()
            all_of([control.link.request(control._rewrite) for control in sharers]).then(restored.finish)

        all_of([control.link.request(control._remember) for control in sharers]).then(pulse)
        return restored

    def _report(self) -> None:
        before, self._reported = self._reported, self._schedule.plan
        if before is not self._reported:
            self._changed(self._reported.moved_since(before))

    def _place_gpios(self) -> None:
        for pin in self.gpios.configs:
            self._schedule.hold(pin, self.gpios.selector(pin))

    def _render(self) -> DimPicture:
        plan = self._schedule.plan
        picture, due = self._schedule.render(self._clock.now())
        self._edge.set(due)
        if self._schedule.plan is not plan:
            self._report()
        return picture

    def _connect(self) -> Job:
        self._shown = None

        def job() -> Callable[[], None]:
            self.driver.open()
            return partial(self._take_stock, self.driver.read())

        return job

    def _take_stock(self, found: DimState) -> None:
        first, self.found = self.found is None, found
        self.gpios.adopt(found)
        self._place_gpios()
        if first:
            self._first_found(found)
        ours = self._schedule.pins | self.gpios.configs.keys()
        followed = {found.selectors[pin] for pin in range(self.config.model.pins) if pin not in ours}
        self._schedule.reserve([index for index in (0, 1) if FOLLOW[index] in followed])
        if first:
            self._schedule.adopt(found)
        self._report()

    def _show(self) -> Job | None:
        picture = self._render()
        bystanders = self._schedule.steady - self._asked
        self._asked.clear()
        parted = partial(self._part, set(self._parting)) if self._parting else None
        if picture == self._shown and not parted:
            return None
        self._shown = picture

        def job() -> Callable[[], None] | None:
            self.driver.show(picture, bystanders)
            return parted

        return job

    def _part(self, darkened: set[int]) -> None:
        for pin in darkened & self._parting:
            self._schedule.hold(pin, None)
        self._parting -= darkened

    def _verify(self) -> Job:
        return lambda: partial(self._compare, self.driver.read())

    def _compare(self, found: DimState) -> None:
        if self._shown and self._shown.over(found) != found:
            log.warning("chip %s lost its registers; writing them again", quoted(self.config.name))
            self._shown = None
        self._take_stock(found)
        self._refresh()

    def _remember(self) -> Job:
        return lambda: partial(self._take_stock, self.driver.read())

    def _rewrite(self) -> Job | None:
        if self.found is None:
            return None
        self._shown = picture = self._render()
        return partial(self.driver.rewrite, picture.over(self.found))

    def _poll_now(self) -> None:
        self._poll_alarm.set(
            next_frame(self._clock.now(), self.config.poll_hz) if self.gpios.inputs else None
        )
        if self.gpios.inputs:
            self.link.request(self._poll)

    def _poll(self) -> Job | None:
        pins = self.gpios.inputs

        def sampled(levels: int) -> None:
            if pins == self.gpios.inputs and (changed := self.gpios.sample(levels, self._clock.now())):
                self._changed(changed)

        return (lambda: partial(sampled, self.driver.read_pins(pins))) if pins else None

    def _wake(self) -> None:
        super()._wake()
        self._poll_now()

    def _rest(self) -> None:
        super()._rest()
        self._poll_alarm.set(None)
