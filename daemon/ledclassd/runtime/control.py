"""What the engine asks of a chip of either family."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ledclassd.buses.ports import Hardware
from ledclassd.clock import Alarm, Clock
from ledclassd.config.model import ChipConfig
from ledclassd.runtime.completion import Completion
from ledclassd.runtime.link import Driver, Job, Link
from ledclassd.runtime.worker import Worker
from ledclassd.scheduler.demand import Demand

# Calls back on the event loop whenever a descriptor is readable; returns what ends that.
Watch = Callable[[int, Callable[[], None]], Callable[[], None]]


@dataclass(frozen=True)
class Machine:
    """All that the engine has of the outside. Tests pass a virtual one."""

    clock: Clock
    hardware: Hardware
    new_worker: Callable[[str], Worker]
    watch: Watch


class ChannelReport(NamedTuple):
    name: str
    use: str
    psc: int
    pwm: int
    on_ms: float
    off_ms: float
    pins: tuple[int, ...]


class Control(ABC):
    """Keeps one chip, or one chain, showing what is asked of its pins."""

    def __init__(
        self,
        config: ChipConfig,
        driver: Driver,
        machine: Machine,
        worker: Worker,
        changed: Callable[[Collection[int] | None], None],
    ) -> None:
        """`changed` hears of new facts about the chip and these of its pins; None is all of them."""
        self.config = config
        self.driver = driver
        self.traffic = driver.traffic
        self._clock = machine.clock
        self._changed = changed
        self._edge = Alarm(self._clock, self.flush)
        self._verify_alarm = Alarm(self._clock, self._verify_now)
        self.link = Link(
            config.name,
            self._clock,
            worker,
            driver,
            connect=self._connect,
            show=self._show,
            changed=self._link_changed,
        )

    @abstractmethod
    def want(self, demands: Mapping[int, Demand]) -> Completion: ...

    @abstractmethod
    def abandon(self, pins: Collection[int]) -> None:
        """These pins have left the config, and have just been asked to go dark."""

    @abstractmethod
    def drive(self, pin: int) -> str: ...

    @abstractmethod
    def degraded(self, pin: int) -> str: ...

    @abstractmethod
    def distrust(self) -> Completion:
        """The chip may have lost its registers."""

    def pin_fault(self, pin: int) -> str:
        return "unreachable" if self.link.fault else ""

    @property
    def fault(self) -> str:
        return self.link.fault

    def diagnose(self) -> Completion:
        return self.link.request(self._verify)

    def retune(self, config: ChipConfig) -> None:
        """Takes a config that differs in anything but the wiring."""
        before, self.config = self.config, config
        if self.link.online and config.verify_seconds != before.verify_seconds:
            self._wake()

    def set_aside(self) -> None:  # noqa: B027
        """A mode is about to overrule every LED."""

    def take_up(self) -> None:  # noqa: B027
        """The mode has ended, and the next demands are to get what they had before it."""

    def flush(self) -> Completion:
        return self.link.request(self._show)

    def close(self) -> Completion:
        closed = self.link.close()
        self._rest()
        return closed

    @abstractmethod
    def _connect(self) -> Job: ...

    @abstractmethod
    def _show(self) -> Job | None: ...

    @abstractmethod
    def _verify(self) -> Job | None: ...

    def _request_show(self) -> Completion:
        self.link.hurry()
        return self.flush()

    def _verify_now(self) -> None:
        self._schedule_verify()
        self.link.request(self._verify)

    def _schedule_verify(self) -> None:
        period = round(self.config.verify_seconds * 1000)
        self._verify_alarm.set(self._clock.now() + period if period else None)

    def _link_changed(self) -> None:
        if self.link.online:
            self._wake()
        else:
            self._rest()
        self._changed(None)

    def _wake(self) -> None:
        """Starts the timers of a chip that has come online."""
        self.flush()
        self._schedule_verify()

    def _rest(self) -> None:
        self._edge.set(None)
        self._verify_alarm.set(None)
