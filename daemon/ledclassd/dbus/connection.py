"""A connection to a message bus that can be neither choked nor flooded.

The library finds the bus, authenticates, and turns messages into bytes and back. The socket is then served
here, because both libraries drop the connection when its send buffer fills, and read it dry in one go while
timers wait. This module and `library` hold all use of their private names.
"""

import asyncio
import io
import itertools
import logging
import socket
import struct
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from ledclassd import names
from ledclassd.dbus.library import BusType, Message, MessageBus, MessageFlag, MessageType, Unmarshaller

log = logging.getLogger(__name__)

# With this much unsent, no requests are read until half of it has gone. They wait in the broker.
BACKLOG_BYTES = 1 << 20
# A system bus drops a connection that sends a message of more than 32 MiB.
LARGEST_REPLY = 31 << 20
SLICE_SECONDS = 0.001
CONNECT_SECONDS = 25

# The specification's fixed header: byte order, type, flags, version, body length, serial, fields' length.
_HEADER_BYTES = 16
_LENGTHS = {ord("l"): struct.Struct("<4xI4xI"), ord("B"): struct.Struct(">4xI4xI")}
_NO_REPLY = MessageFlag.NO_REPLY_EXPECTED.value


class BusError(Exception):
    """An error reply, or one that is to be sent."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name


def standard_error(name: str, text: str) -> BusError:
    return BusError(names.STANDARD_ERROR_PREFIX + name, text)


def wants_reply(call: Message) -> bool:
    return not call.flags.value & _NO_REPLY


class Connection:
    """`on_call` and `on_signal` get incoming messages; `on_drained` hears when `congested` ends."""

    def __init__(self, stream: socket.socket, unique_name: str, first_serial: int) -> None:
        self.unique_name = unique_name
        self.congested = False
        self.largest_call: int | None = None
        self.on_call: Callable[[Message], None] = self._refuse
        self.on_signal: Callable[[Message], None] = lambda _: None
        self.on_drained: Callable[[], None] = lambda: None
        self._loop = asyncio.get_running_loop()
        self._closed = asyncio.Event()
        self._socket = stream
        self._serials = itertools.count(first_serial)
        self._replies: dict[int, asyncio.Future[Message]] = {}
        self._incoming = bytearray()
        self._outgoing = bytearray()
        self._reading = False
        self._slice_ends = 0.0
        self._read(True)

    @classmethod
    async def open(cls, bus: str) -> "Connection":
        """Connects to "system", "session" or an address. Raises ConnectionError."""
        try:
            if bus in ("system", "session"):
                library = MessageBus(bus_type=BusType[bus.upper()])
            else:
                library = MessageBus(bus_address=bus)
            await _handshake(library)
        except Exception as error:
            reason = getattr(error, "strerror", None) or str(error) or "it does not answer"
            where = f"the {bus} bus" if bus in ("system", "session") else f"the bus at {bus!r}"
            raise ConnectionError(f"can't connect to {where}: {reason}") from error
        private: Any = library
        asyncio.get_running_loop().remove_reader(private._fd)
        asyncio.get_running_loop().remove_writer(private._fd)
        stream = private._sock.dup()
        private._stream.close()
        private._sock.close()
        return cls(stream, private.unique_name, library.next_serial())

    @property
    def closed(self) -> bool:
        return self._closed.is_set()

    async def wait_closed(self) -> None:
        await self._closed.wait()

    def close(self) -> None:
        if self.closed:
            return
        self._read(False)
        self._closed.set()
        self._loop.remove_writer(self._socket)
        self._socket.close()
        self._outgoing.clear()
        for reply in self._replies.values():
            if not reply.done():
                reply.set_exception(standard_error("Disconnected", "the connection to the bus was lost"))

    def send(self, message: Message) -> None:
        self._write(self._marshal(message))

    def prepared_reply(self, call: Message, signature: str, body: Sequence[Any]) -> Callable[[], None]:
        """Returns what sends it. The marshalling is done now, while the caller waits for a chip anyway."""
        return partial(self._write, self._marshal(Message.new_method_return(call, signature, list(body))))

    def reply_error(self, call: Message, error: BusError) -> None:
        if wants_reply(call):
            self.send(Message.new_error(call, error.name, str(error)))

    def reply_in_parts(
        self, call: Message, signature: str, parts: Iterable[dict[Any, Any]]
    ) -> Iterator[None]:
        """Replies with one dictionary, yielding after each part so that a huge one holds nothing up."""
        entries = bytearray()
        for part in parts:
            data = self._marshal(Message.new_method_return(call, signature, [part]))
            # A dictionary is its length, padding, and entries that each start on a multiple of 8.
            entries += bytes(-len(entries) % 8) + data[_frame(data)[0] + 8 :]
            if len(entries) > LARGEST_REPLY:
                raise BusError(
                    names.ERROR_PREFIX + "LimitExceeded",
                    "the reply is too big for the bus; ask object by object",
                )
            yield
        whole = bytearray(self._marshal(Message.new_method_return(call, signature, [{}])))
        struct.pack_into("<I", whole, 4, 8 + len(entries))
        struct.pack_into("<I", whole, len(whole) - 8, len(entries))
        self._write(whole + entries)

    async def call(
        self, destination: str, path: str, interface: str, member: str, signature: str = "", *body: Any
    ) -> list[Any]:
        """The reply's values. Raises BusError."""
        if self.closed:
            raise standard_error("Disconnected", "the connection to the bus was lost")
        message = Message(destination, path, interface, member, signature=signature, body=list(body))
        data = self._marshal(message)
        future = self._replies[message.serial] = self._loop.create_future()
        try:
            self._write(data)
            reply = await future
        finally:
            del self._replies[message.serial]
        if reply.message_type is MessageType.ERROR:
            raise BusError(reply.error_name, str(reply.body[0]) if reply.body else reply.error_name)
        return list(reply.body)

    async def ask_broker(self, member: str, signature: str = "", *body: Any) -> list[Any]:
        return await self.call(names.BROKER, names.BROKER_PATH, names.BROKER, member, signature, *body)

    def _refuse(self, call: Message) -> None:
        self.reply_error(call, standard_error("UnknownObject", "this connection serves no objects"))

    def _marshal(self, message: Any) -> bytes:
        message.serial = next(self._serials) % 0xFFFFFFFF + 1
        data: bytes = message._marshall(False)
        return data

    def _write(self, data: bytes | bytearray) -> None:
        if self.closed:
            return
        waiting = bool(self._outgoing)
        self._outgoing += data
        if not waiting:
            self._flush()
            if self._outgoing:
                self._loop.add_writer(self._socket, self._writable)
        if len(self._outgoing) > BACKLOG_BYTES:
            self.congested = True
            self._read(False)

    def _flush(self) -> None:
        try:
            del self._outgoing[: self._socket.send(self._outgoing, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def _writable(self) -> None:
        self._flush()
        if self.closed:
            return
        if not self._outgoing:
            self._loop.remove_writer(self._socket)
        if self.congested and len(self._outgoing) <= BACKLOG_BYTES // 2:
            self.congested = False
            self._loop.call_soon(self._dispatch)
            self.on_drained()

    def _read(self, wanted: bool) -> None:
        if wanted != self._reading and not self.closed:
            self._reading = wanted
            if wanted:
                self._loop.add_reader(self._socket, self._readable)
            else:
                self._loop.remove_reader(self._socket)

    def _readable(self) -> None:
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
            return
        self._incoming += data
        self._dispatch()

    def _dispatch(self) -> None:
        incoming, self._slice_ends = self._incoming, time.monotonic() + SLICE_SECONDS
        while len(incoming) >= _HEADER_BYTES and not self.congested and not self.closed:
            header, body = _frame(incoming)
            if len(incoming) < header + body:
                break
            if time.monotonic() > self._slice_ends:
                self._read(False)
                # A timer, unlike call_soon, takes its turn behind the timers that are already due.
                self._loop.call_at(self._loop.time(), self._dispatch)
                return
            data = incoming[: header + body]
            del incoming[: header + body]
            try:
                self._deliver(data, header)
            except Exception:
                log.exception("a message from the bus could not be handled")
        self._read(not self.congested)

    def _deliver(self, data: bytearray, header: int) -> None:
        data[2] &= _NO_REPLY  # No other flag matters here, and the libraries raise on some.
        if self.largest_call and len(data) > self.largest_call:
            # Parsing it would hold the loop up for seconds, so only its header is read.
            message = _unmarshal(data[:4] + bytes(4) + data[8:header])
            if message.message_type is MessageType.METHOD_CALL:
                text = f"a call may have {self.largest_call >> 20} MiB; split it into several"
                self.reply_error(message, BusError(names.ERROR_PREFIX + "LimitExceeded", text))
            return
        message = _unmarshal(data)
        if message.message_type is MessageType.METHOD_CALL:
            self.on_call(message)
        elif message.message_type is MessageType.SIGNAL:
            self.on_signal(message)
        elif (reply := self._replies.get(message.reply_serial)) and not reply.done():
            reply.set_result(message)
            self._slice_ends = 0.0  # Whoever awaits the reply acts on it before later messages are handled.


async def _handshake(library: MessageBus) -> None:
    async with asyncio.timeout(CONNECT_SECONDS):
        await library.connect()
        # After this reply the broker has nothing more to say, so no half-read message is left behind.
        await library.call(Message(names.BROKER, names.BROKER_PATH, names.BROKER, "GetId"))


def _frame(data: bytes | bytearray) -> tuple[int, int]:
    """The lengths of a message's header, with its padding, and of its body."""
    body, fields = _LENGTHS[data[0]].unpack_from(data)
    return _HEADER_BYTES + fields + -fields % 8, body


def _unmarshal(data: bytearray) -> Message:
    unmarshaller: Any = Unmarshaller
    message: Message = unmarshaller(io.BytesIO(data)).unmarshall()
    return message
