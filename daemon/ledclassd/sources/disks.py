"""Disk I/O, from /proc/diskstats: the kernel has no event for it."""

from collections.abc import Callable

from ledclassd.clock import Alarm, Clock
from ledclassd.ledclass.triggers.disk import FLASH_MS
from ledclassd.ledclass.world import DiskIo
from ledclassd.sources.source import KernelFile, Source

_POLL_MS = 2 * FLASH_MS
_NOT_DISKS = ("loop", "ram", "zram")
# Columns of /proc/diskstats.
_NAME, _READS, _WRITES = 2, 3, 7


class DiskSource(Source[int]):
    def __init__(
        self, changed: Callable[[], None], clock: Clock, diskstats: KernelFile, need: DiskIo
    ) -> None:
        super().__init__(changed, None)
        self._clock = clock
        self._diskstats = diskstats
        self._columns = [
            column for column, wanted in ((_READS, need.reads), (_WRITES, need.writes)) if wanted
        ]
        self._count = diskstats.read(self._requests)
        self._alarm = Alarm(clock, self._poll)
        self._alarm.set_in(_POLL_MS)

    def close(self) -> None:
        self._alarm.set(None)

    def _poll(self) -> None:
        self._alarm.set_in(_POLL_MS)
        before, self._count = self._count, self._diskstats.read(self._requests)
        if before is not None and self._count is not None and self._count > before:
            self.publish(self._clock.now())

    def _requests(self, text: str) -> int:
        rows = (line.split(maxsplit=_WRITES + 1) for line in text.splitlines())
        return sum(
            int(row[column])
            for row in rows
            if not row[_NAME].startswith(_NOT_DISKS)
            for column in self._columns
        )
