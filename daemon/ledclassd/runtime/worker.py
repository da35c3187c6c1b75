"""A thread that does one bus's blocking work, so that a hung bus delays nothing else."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from typing import Protocol

# Runs on the worker, must not raise, and returns what is then to run on the event loop.
Errand = Callable[[], Callable[[], None]]


class Worker(Protocol):
    def submit(self, errand: Errand) -> None: ...

    def close(self) -> None:
        """Ends the worker after the errands that it already has."""


class ThreadWorker:
    def __init__(self, loop: asyncio.AbstractEventLoop, name: str) -> None:
        self._loop = loop
        self._errands: queue.SimpleQueue[Errand | None] = queue.SimpleQueue()
        # A daemon thread, unlike an executor's, lets the process exit while a transfer hangs.
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def submit(self, errand: Errand) -> None:
        self._errands.put(errand)

    def close(self) -> None:
        self._errands.put(None)

    def _run(self) -> None:
        while errand := self._errands.get():
            sequel = errand()
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(sequel)
