"""A copy of the daemon's objects, kept true through changes, reloads, restarts and the loss of the bus."""

import time
from collections import deque
from collections.abc import Sequence

from ledclassd import names
from ledclassd.cli.client import Client, Properties, path_of, unpacked
from ledclassd.cli.failure import Exit, Failure
from ledclassd.cli.selection import matching, select
from ledclassd.dbus.library import Message

_RETRY_SECONDS = 0.5
_RESHAPING = ("InterfacesAdded", "InterfacesRemoved", "NameOwnerChanged")


class Mirror:
    """While the daemon is away there are no LEDs and no chips, and `absence` says why."""

    def __init__(self, bus: str, words: Sequence[str] = ()) -> None:
        self.leds: dict[str, Properties] = {}
        self.chips: dict[str, Properties] = {}
        self.manager: Properties = {}
        self.absence = ""
        self._bus = bus
        self._words = words
        self._client: Client | None = None
        self._signals: deque[Message] = deque()
        self._by_path: dict[str, Properties] = {}
        self._retry_at = 0.0

    async def start(self) -> None:
        """Fails if there is no daemon now, or if a word matches no LED."""
        select(self._words, await (await self._connected()).led_names())
        await self._load()

    def close(self) -> None:
        if self._client:
            self._client.close()

    async def follow(self) -> bool:
        """Takes in what the daemon has signalled. True if anything may have changed."""
        changed = bool(self._signals)
        stale = not self._client or self._client.connection.closed
        if self.absence:
            stale = time.monotonic() >= self._retry_at
        while self._signals:
            signal = self._signals.popleft()
            stale |= signal.member in _RESHAPING
            if signal.member == "PropertiesChanged" and signal.path in self._by_path:
                self._by_path[signal.path].update(unpacked(signal.body[1]))
        if stale:
            try:
                await self._load()
            except Failure as failure:
                self._lose(failure)
        return changed or stale

    async def poll(self) -> None:
        """Fetches the momentary levels, which are never signalled."""
        if self._client and not self.absence:
            try:
                outputs = await self._client.manage("GetOutputs")
            except Failure as failure:
                self._lose(failure)
                return
            for name, led in self.leds.items():
                # After a reload, the levels may come before the news of the LED's new colours.
                if len(outputs.get(name, ())) == len(led["Output"]):
                    led["Output"] = outputs[name]

    async def _connected(self) -> Client:
        if not self._client or self._client.connection.closed:
            self._client = await Client.open(self._bus)
            await self._client.listen(self._signals.append)
        return self._client

    async def _load(self) -> None:
        client = await self._connected()
        await client.hold_on()
        manager, board = await client.get_all(names.MANAGER), await client.board()
        chosen = {name for word in self._words for name in matching(word, board.leds)}
        self.leds = {name: led for name, led in board.leds.items() if name in chosen or not self._words}
        used = {led["Chip"] for led in self.leds.values()}
        self.chips = {name: chip for name, chip in board.chips.items() if name in used or not self._words}
        self.manager, self.absence = manager, ""
        self._by_path = {
            path_of(interface, name): properties
            for interface, objects in (
                (names.LED, self.leds),
                (names.CHIP, self.chips),
                (names.MANAGER, {"": manager}),
            )
            for name, properties in objects.items()
        }

    def _lose(self, failure: Failure) -> None:
        if failure.status not in (Exit.NO_DAEMON, Exit.NOT_FOUND):
            raise failure
        self.leds, self.chips, self.manager, self._by_path = {}, {}, {}, {}
        self.absence = str(failure).partition("\n")[0]
        self._retry_at = time.monotonic() + _RETRY_SECONDS
