"""The daemon for FUSE's threads: blocking calls, on a connection that is made anew when it is lost."""

import asyncio
import signal
import threading
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from ledclassd import names
from ledclassd.cli.client import Client

T = TypeVar("T")


class Remote:
    """Nothing is cached, so there is nothing to bring up to date after a reload or a restart."""

    def __init__(self, bus: str) -> None:
        self._bus = bus
        self._client: Client | None = None
        self._connecting = asyncio.Lock()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def led_names(self) -> list[str]:
        return self._ask(lambda client: client.led_names())

    def get(self, led: str, member: str) -> Any:
        return self._ask(lambda client: client.get(names.LED, led, member))

    def read(self, led: str, attribute: str) -> str:
        text: str = self._ask(lambda client: client.call(names.LED, led, "Read", "s", attribute))
        return text

    def write(self, led: str, attribute: str, text: str) -> None:
        self._ask(lambda client: client.call(names.LED, led, "Write", "ss", attribute, text))

    def _serve(self) -> None:
        # libfuse notices a signal only if it interrupts the main thread.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        self._loop.run_forever()

    def _ask(self, question: Callable[[Client], Awaitable[T]]) -> T:
        async def ask() -> T:
            async with self._connecting:
                if not self._client or self._client.connection.closed:
                    self._client = await Client.open(self._bus)
            return await question(self._client)

        return asyncio.run_coroutine_threadsafe(ask(), self._loop).result()
