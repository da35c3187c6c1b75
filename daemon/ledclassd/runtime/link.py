"""The life of the connection to one chip: one job at a time, retries, back-off and recovery."""

import errno
import logging
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Protocol

from ledclassd.chips.traffic import Traffic
from ledclassd.clock import Alarm, Clock
from ledclassd.errors import quoted
from ledclassd.runtime.completion import DONE, Completion
from ledclassd.runtime.worker import Worker

log = logging.getLogger(__name__)

ATTEMPTS = 4
HUNG_MS = 1500
FIRST_RETRY_MS = 100
LAST_RETRY_MS = 3200
_TRANSIENT = {errno.EREMOTEIO, errno.ETIMEDOUT, errno.ENXIO, errno.EIO, errno.EAGAIN}

# A job runs on the worker, and may return something to run on the event loop afterwards.
Job = Callable[[], Callable[[], None] | None]
# A task makes its job only when its turn has come, so that newer wishes replace older ones.
Task = Callable[[], Job | None]


class Driver(Protocol):
    traffic: Traffic

    def close(self) -> None: ...

    def forget(self) -> None: ...

    def present(self) -> bool: ...


class Link:
    """The chip is online once `connect` and then `show` have succeeded, and until any job fails."""

    def __init__(
        self,
        name: str,
        clock: Clock,
        worker: Worker,
        driver: Driver,
        *,
        connect: Task,
        show: Task,
        changed: Callable[[], None],
    ) -> None:
        self._name = name
        self._clock = clock
        self._worker = worker
        self._driver = driver
        self._connect = connect
        self._show = show
        self._changed = changed
        self._queue: dict[Task, Completion] = {}
        self._running: tuple[Task, Completion] | None = None
        self._began = 0
        self._hung = Alarm(clock, self._check_hung)
        self._retry = Alarm(clock, self.start)
        self._retry_ms = FIRST_RETRY_MS
        self._accepting = False
        self._connected = False
        self._closed = False
        self._logged = ""
        self.online = False
        self.fault = ""
        self.errors = 0

    def start(self) -> Completion:
        self._retry.set(None)
        self._accepting = True
        self._queue[self._connect] = Completion()
        return self.request(self._show)

    def request(self, task: Task) -> Completion:
        """Finishes when the task has run, or at once if the chip can't be reached."""
        if not self._accepting:
            return DONE
        completion = self._queue.get(task) or self._queue.setdefault(task, Completion())
        self._pump()
        return DONE if self.fault else completion

    def aside(self, work: Callable[[], object], afterwards: Callable[[], None] = lambda: None) -> Completion:
        """Runs work on the bus's worker even if the chip is offline, and then `afterwards` on the loop.

        The completion does not wait for a hung bus.
        """
        if self._closed:
            afterwards()
            return DONE
        completion = Completion()
        impatience = self._clock.call_at(self._clock.now() + HUNG_MS, completion.finish)

        def done() -> None:
            impatience.cancel()
            afterwards()
            completion.finish()

        def errand() -> Callable[[], None]:
            try:
                work()
            except Exception as error:
                log.warning("chip %s: %s", quoted(self._name), _described(error))
            return done

        self._worker.submit(errand)
        return completion

    def hurry(self) -> None:
        """Somebody wants an unreachable chip, so the back-off is cut short."""
        soon = self._clock.now() + FIRST_RETRY_MS
        if self._retry.when is not None and self._retry.when > soon:
            self._retry.set(soon)

    def devices_changed(self) -> None:
        self._retry_ms = FIRST_RETRY_MS
        self.hurry()
        self.request(self._check_present)

    def close(self) -> Completion:
        """Shows the last picture and lets the devices go.

        All of it is with the worker on return, so a successor on the same bus comes after it.
        """
        show = self._show() if self._connected else None

        def last() -> None:
            with closing(self._driver):
                if show:
                    show()

        closed = self.aside(last)
        for completion in self._abandon():
            closed.then(completion.finish)
        self._closed = True
        self._retry.set(None)
        return closed

    def _check_present(self) -> Job:
        def job() -> None:
            if not self._driver.present():
                raise OSError(errno.ENODEV, "its device was removed")

        return job

    def _pump(self) -> None:
        if self._queue and not self._running:
            task = next(iter(self._queue))
            self._running = task, self._queue.pop(task)
            try:
                job = task()
            except Exception as error:
                self._failed(error)
                return
            if job is None:
                self._succeeded(None)
                return
            self._worker.submit(partial(self._attempt, job, 1 if self.fault else ATTEMPTS))
            self._began = self._clock.now()
            if self._hung.when is None:
                self._hung.set(self._began + HUNG_MS)

    def _attempt(self, job: Job, attempts: int) -> Callable[[], None]:
        """Runs on the worker."""
        while True:
            try:
                return partial(self._succeeded, job())
            except Exception as error:
                self.errors += 1
                attempts -= 1
                self._driver.forget()
                if not attempts or not isinstance(error, OSError) or error.errno not in _TRANSIENT:
                    self._driver.close()
                    return partial(self._failed, error)

    def _succeeded(self, sequel: Callable[[], None] | None) -> None:
        if not self._running:  # closed meanwhile
            return
        task, completion = self._running
        try:
            if sequel:
                sequel()
        except Exception as error:
            self._failed(error)
            return
        self._running = None
        self._connected = True
        if not self.online:
            if task == self._show:
                self._set_online()
            else:
                self._queue.setdefault(self._show, Completion())
        completion.finish()
        self._pump()
        if not self._running:
            self._hung.set(None)

    def _failed(self, error: Exception) -> None:
        if self._closed:
            return
        waiting = self._abandon()
        self._set_offline(_described(error), None if isinstance(error, OSError) else error)
        self._retry.set_in(self._retry_ms)
        self._retry_ms = min(2 * self._retry_ms, LAST_RETRY_MS)
        for completion in waiting:
            completion.finish()

    def _abandon(self) -> list[Completion]:
        waiting = self._waiting()
        self._accepting = self._connected = False
        self._running = None
        self._queue.clear()
        self._hung.set(None)
        return waiting

    def _check_hung(self) -> None:
        if self._clock.now() < self._began + HUNG_MS:
            self._hung.set(self._began + HUNG_MS)
            return
        self._set_offline(f"its bus has not answered for {HUNG_MS / 1000:g} s")
        for completion in self._waiting():
            completion.finish()

    def _waiting(self) -> list[Completion]:
        return [*([self._running[1]] if self._running else []), *self._queue.values()]

    def _set_online(self) -> None:
        if self.fault:
            log.info("chip %s is reachable again", quoted(self._name))
        self.online, self.fault = True, ""
        self._retry_ms = FIRST_RETRY_MS
        self._changed()

    def _set_offline(self, fault: str, bug: Exception | None = None) -> None:
        # A new reason is logged only if it lasts: a node that has just come is forbidden until udev has run.
        if not self.fault or (fault != self._logged and self._retry_ms == LAST_RETRY_MS):
            self._logged = fault
            log.warning(
                "chip %s is unreachable, and requests are kept: %s", quoted(self._name), fault, exc_info=bug
            )
        if fault != self.fault:
            self.online, self.fault = False, fault
            self._changed()


def _described(error: Exception) -> str:
    return (error.strerror or str(error)) if isinstance(error, OSError) else f"internal error: {error!r}"
