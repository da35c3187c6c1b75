"""Runs a chip with two DIM channels."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from ledclassd.chips.dim import DimDriver
from ledclassd.chips.dim_state import FOLLOW, DimPicture, DimState, pwm_register
from ledclassd.clock import Alarm
from ledclassd.config.model import ChipConfig, DimChipConfig, GpioConfig
from ledclassd.errors import quoted
from ledclassd.runtime.completion import Completion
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
        found: Callable[[DimState], None],
    ) -> None:
        """`found` sees the registers whenever they are read, the first time before anything is written."""
        super().__init__(config, DimDriver(config, machine.hardware), machine, worker, changed)
        self.gpios = GpioPins()
        self._on_found = found
        self._schedule = DimSchedule(
            4 * config.model.selector_registers, config.model.clock_hz, config.frame_hz
        )
        self._reported = self._before_mode = self._schedule.plan
        self._pulses_awaited = self._rewrites_owed = 0
        self._asked: set[int] = set()
        self._parting: set[int] = set()
        self._found: DimState | None = None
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
        self.flush()

    def retune(self, config: ChipConfig) -> None:
        self._schedule.frame_hz = config.frame_hz
        super().retune(config)

    def set_aside(self) -> None:
        self._before_mode = self._schedule.plan

    def take_up(self) -> None:
        self._schedule.precedent = self._before_mode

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
            if use is Use.FOREIGN and self._found:
                setting = self._found.channels[index]
            if use in (Use.FREE, Use.RAMP):
                reports.append(ChannelReport(f"dim{index}", use.value, 0, 0, 0.0, 0.0, pins))
                continue
            sunk = setting.sunk_ms(model.clock_hz)
            free = setting.period_ms(model.clock_hz) - sunk
            pwm = pwm_register(model, setting)
            reports.append(ChannelReport(f"dim{index}", use.value, setting.psc, pwm, sunk, free, pins))
        return reports

    def distrust(self) -> Completion:
        return self.remember().followed_by(self._owe_rewrite)

    def remember(self) -> Completion:
        return self.link.request(self._verify)

    def before_pulse(self) -> None:
        self._pulses_awaited += 1

    def after_pulse(self) -> None:
        self._pulses_awaited -= 1
        self._owe_rewrite()

    def _owe_rewrite(self) -> Completion:
        self._rewrites_owed += 1
        return self._request_show()

    @property
    def _in_doubt(self) -> bool:
        """The chip may hold its power-on state, which must not replace what is known of unnamed pins."""
        return bool(self._pulses_awaited or self._rewrites_owed)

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
        if self._in_doubt and self._found:
            return
        first, self._found = self._found is None, found
        self.gpios.adopt(found)
        self._place_gpios()
        self._on_found(found)
        ours = self._schedule.pins | self.gpios.configs.keys()
        followed = {found.selectors[pin] for pin in range(self.config.model.pins) if pin not in ours}
        self._schedule.reserve([index for index in (0, 1) if FOLLOW[index] in followed])
        if first:
            self._schedule.adopt(found)
        self._report()
        self._changed(())

    def _show(self) -> Job | None:
        picture = self._render()
        if self._rewrites_owed and self._found:
            return self._rewrite(picture, self._found)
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
        if self._shown and not self._in_doubt and self._shown.over(found) != found:
            log.warning("chip %s lost its registers; writing them again", quoted(self.config.name))
            self._shown = None
        self._take_stock(found)
        self.flush()

    def _rewrite(self, picture: DimPicture, found: DimState) -> Job:
        self._shown, owed = picture, self._rewrites_owed

        def paid() -> None:
            self._rewrites_owed -= owed

        def job() -> Callable[[], None]:
            self.driver.rewrite(picture.over(found))
            return paid

        return job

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
