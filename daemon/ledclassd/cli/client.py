"""The daemon as the verbs see it. Whatever goes wrong is a Failure."""

import asyncio
import contextlib
from argparse import Namespace
from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import Any, NamedTuple

from ledclassd import names
from ledclassd.cli.explanations import explain, explain_no_bus
from ledclassd.dbus.connection import BusError, Connection, standard_error
from ledclassd.dbus.library import Message, Variant

Properties = dict[str, Any]

REPLY_SECONDS = 60
# A system bus lets a connection await 128 replies at a time.
_MOST_AT_ONCE = 100
_FOLDERS = {names.LED: "leds", names.CHIP: "chips", names.GPIO: "gpios"}
_SIGNALS = (
    f"type='signal',sender='{names.BUS_NAME}',path_namespace='{names.ROOT_PATH}'",
    f"type='signal',sender='{names.BROKER}',member='NameOwnerChanged',arg0='{names.BUS_NAME}'",
)


class Board(NamedTuple):
    """Every object's properties, by name and in the config's order."""

    leds: dict[str, Properties]
    chips: dict[str, Properties]
    gpios: dict[str, Properties]


def unpacked(variants: Mapping[str, Variant]) -> Properties:
    return {name: variant.value for name, variant in variants.items()}


def path_of(interface: str, name: str) -> str:
    return names.object_path(_FOLDERS[interface], name) if interface in _FOLDERS else names.ROOT_PATH


class Client:
    """An object is given as its interface and its name; the manager's name is empty."""

    def __init__(self, connection: Connection, bus: str) -> None:
        self.connection = connection
        self._bus = bus
        self._destination = names.BUS_NAME

    @classmethod
    async def open(cls, bus: str) -> "Client":
        try:
            return cls(await Connection.open(bus), bus)
        except ConnectionError as error:
            raise explain_no_bus(error, bus) from None

    def close(self) -> None:
        self.connection.close()

    async def call(self, interface: str, name: str, member: str, signature: str = "", *body: Any) -> Any:
        return await self._ask(
            self._destination, path_of(interface, name), interface, member, signature, *body
        )

    async def manage(self, member: str, signature: str = "", *body: Any) -> Any:
        return await self.call(names.MANAGER, "", member, signature, *body)

    async def get(self, interface: str, name: str, member: str) -> Any:
        return (await self._properties(interface, name, "Get", "s", member)).value

    async def get_all(self, interface: str, name: str = "") -> Properties:
        return unpacked(await self._properties(interface, name, "GetAll", ""))

    async def set(self, interface: str, name: str, member: str, signature: str, value: Any) -> None:
        await self._properties(interface, name, "Set", "sv", member, Variant(signature, value))

    async def board(self) -> Board:
        found: dict[str, dict[str, Properties]] = {interface: {} for interface in _FOLDERS}
        for interfaces in (await self.call(names.OBJECT_MANAGER, "", "GetManagedObjects")).values():
            for interface in interfaces.keys() & found.keys():
                properties = unpacked(interfaces[interface])
                found[interface][properties["Name"]] = properties
        return Board(found[names.LED], found[names.CHIP], found[names.GPIO])

    async def led_names(self) -> list[str]:
        return list(await self.manage("GetOutputs"))

    async def leds(self, chosen: Collection[str]) -> dict[str, Properties]:
        if len(chosen) > _MOST_AT_ONCE:
            every = (await self.board()).leds
            return {name: every[name] for name in chosen if name in every}
        each = await asyncio.gather(*(self.get_all(names.LED, name) for name in chosen))
        return dict(zip(chosen, each, strict=True))

    async def listen(self, hear: Callable[[Message], None]) -> None:
        """Passes on the daemon's signals, and NameOwnerChanged when it comes or goes."""
        # Anyone can address a signal to us; the broker vouches only for those that a match lets through.
        self.connection.on_signal = lambda signal: None if signal.destination else hear(signal)
        for rule in _SIGNALS:
            await self._ask_broker("AddMatch", rule)

    async def hold_on(self) -> None:
        """Talks to the daemon that runs now, so that no later call starts one that was stopped on purpose."""
        self._destination = await self._ask_broker("GetNameOwner", names.BUS_NAME)

    async def _properties(self, interface: str, name: str, member: str, signature: str, *body: Any) -> Any:
        path = path_of(interface, name)
        return await self._ask(
            self._destination, path, names.PROPERTIES, member, f"s{signature}", interface, *body
        )

    async def _ask_broker(self, member: str, argument: str) -> Any:
        return await self._ask(names.BROKER, names.BROKER_PATH, names.BROKER, member, "s", argument)

    async def _ask(self, *message: Any) -> Any:
        try:
            async with asyncio.timeout(REPLY_SECONDS):
                values = await self.connection.call(*message)
        except TimeoutError:
            raise explain(standard_error("Timeout", f"no reply in {REPLY_SECONDS} s"), self._bus) from None
        except BusError as error:
            raise explain(error, self._bus) from None
        return values[0] if values else None


def connected(
    verb: Callable[[Client, Namespace], Awaitable[int | None]],
) -> Callable[[Namespace], int | None]:
    """Makes a verb's `run` of a coroutine that takes a client."""

    async def session(options: Namespace) -> int | None:
        with contextlib.closing(await Client.open(options.bus)) as client:
            return await verb(client, options)

    return lambda options: asyncio.run(session(options))
