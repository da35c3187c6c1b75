"""Power supplies: which there are, and their state."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ledclassd.clock import Alarm, Clock
from ledclassd.ledclass.world import Power
from ledclassd.sources.source import KernelFile, Loop, Source

log = logging.getLogger(__name__)

_LISTING_MS = 1000
_POLL_MS = 2000
_EVENTS_AT_ONCE = 64
_PROPERTIES = ("POWER_SUPPLY_ONLINE", "POWER_SUPPLY_STATUS")


class Supplies:
    """Listens to uevents while any supply is followed. Otherwise it looks only when it is asked."""

    def __init__(self, clock: Clock, loop: Loop, folder: Path, changed: Callable[[], None]) -> None:
        self._clock = clock
        self._loop = loop
        self._folder = folder
        self._batteries: dict[str, bool | None] = {}
        self._files: dict[str, KernelFile] = {}
        self._listed: int | None = None
        self._sources: dict[str, SupplySource] = {}
        self._monitor: Any = None
        self._warned = False
        self._polling = Alarm(clock, self._poll)
        # Deferred, since a change may be noticed in the middle of a request.
        self._announcement = Alarm(clock, changed)

    def batteries(self) -> Mapping[str, bool | None]:
        """Every supply, and whether it is a battery."""
        if self._listed is None or (not self._sources and self._clock.now() >= self._listed + _LISTING_MS):
            self._list()
        return self._batteries

    def join(self, source: "SupplySource") -> None:
        if not self._sources:
            self._listen()
            self._list()
        self._sources[source.name] = source

    def leave(self, source: "SupplySource") -> None:
        del self._sources[source.name]
        if not self._sources:
            self._polling.set(None)
            if self._monitor:
                self._loop.remove_reader(self._monitor.fileno())
            self._monitor = None

    def close(self) -> None:
        self._announcement.set(None)

    def power(self, name: str, event: Mapping[str, str]) -> Power:
        """An event's own values are preferred, since a battery may take long to answer."""
        if name not in self._batteries:
            return Power()
        attribute = "status" if self._batteries[name] else "online"
        value = event.get(f"POWER_SUPPLY_{attribute.upper()}")
        if value is None:
            if name not in self._files:
                self._files[name] = KernelFile(self._folder / name / attribute, "its LEDs stay dark")
            value = self._files[name].read(str.strip) or ""
        return Power(value.isdigit() and value != "0", value == "Charging", value == "Full")

    def _list(self) -> None:
        try:
            names = sorted(path.name for path in self._folder.iterdir())
        except OSError:
            names = []  # a kernel without the class has no supplies
        known = self._batteries
        self._batteries = {
            name: known[name] if known.get(name) is not None else self._is_battery(name) for name in names
        }
        if self._batteries != known and self._listed is not None:
            self._files.clear()
            self._announcement.set_in(0)
        self._listed = self._clock.now()

    def _is_battery(self, name: str) -> bool | None:
        try:
            return (self._folder / name / "type").read_bytes().strip() == b"Battery"
        except OSError:
            return None

    def _listen(self) -> None:
        try:
            import pyudev

            # The kernel's own events come whether or not udevd runs.
            monitor = pyudev.Monitor.from_netlink(pyudev.Context(), source="kernel")
            monitor.filter_by("power_supply")
            monitor.start()
        except (ImportError, OSError) as error:
            if not self._warned:
                log.warning("cannot listen to power supplies (%s), so they are polled", error)
            self._warned = True
            self._polling.set_in(_POLL_MS)
            return
        self._monitor = monitor
        self._loop.add_reader(monitor.fileno(), self._on_events)

    def _on_events(self) -> None:
        events: dict[str, Mapping[str, str]] = {}
        try:
            for _ in range(_EVENTS_AT_ONCE):
                if (device := self._monitor.poll(0)) is None:
                    break
                told = _PROPERTIES if device.action == "change" else ()
                events[device.sys_name] = {
                    key: device.properties[key] for key in told if key in device.properties
                }
        except OSError:
            events = {name: {} for name in self._sources}  # the socket overflowed, and events were lost
        self._update(events)

    def _poll(self) -> None:
        self._polling.set_in(_POLL_MS)
        self._update({name: {} for name in self._sources})

    def _update(self, events: Mapping[str, Mapping[str, str]]) -> None:
        before = self._batteries
        self._list()
        # No request is under way here, and whoever sees an LED change may ask for the triggers next.
        self._announcement.ring_now()
        for name in {*events, *(name for name, _ in before.items() ^ self._batteries.items())}:
            if source := self._sources.get(name):
                source.update(self.power(name, events.get(name, {})))


class SupplySource(Source[Power]):
    def __init__(self, changed: Callable[[], None], clock: Clock, supplies: Supplies, name: str) -> None:
        self.name = name
        self._clock = clock
        self._supplies = supplies
        supplies.join(self)
        self._power = supplies.power(name, {})
        super().__init__(changed, self._power)

    def close(self) -> None:
        self._supplies.leave(self)

    def update(self, power: Power) -> None:
        if power != self._power:
            self._power = power
            self.publish(power._replace(changed=self._clock.now()))
