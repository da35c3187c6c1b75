"""The ports through which drivers reach simulated chips."""

import contextlib
import os
import threading
from collections.abc import Callable

from ledclassd.simulator.dim import SimulatedDimChip
from ledclassd.simulator.tlc5943 import SimulatedTlc5943
from ledclassd.simulator.violation import Refuse


class SimulatedPort:
    def __init__(self, refuse: Refuse, present: Callable[[], bool] = lambda: True) -> None:
        self._refuse = refuse
        self._present = present
        self._closed = False

    def close(self) -> None:
        self._closed = True

    def present(self) -> bool:
        return self._present()

    def _use(self) -> None:
        if self._closed:
            self._refuse("a port was used after it was closed")


class SimulatedI2c(SimulatedPort):
    def __init__(self, refuse: Refuse, chip: SimulatedDimChip) -> None:
        super().__init__(refuse, lambda: not chip.unplugged)
        self._chip = chip

    @property
    def bursts(self) -> bool:
        return not self._chip.smbus_only

    def write(self, register: int, data: bytes) -> None:
        self._use()
        self._chip.write(register, data)

    def read(self, register: int, count: int) -> bytes:
        self._use()
        return self._chip.read(register, count)


class SimulatedSpi(SimulatedPort):
    def __init__(self, refuse: Refuse, chain: SimulatedTlc5943) -> None:
        super().__init__(refuse, lambda: not chain.unplugged)
        self._chain = chain

    def transfer(self, data: bytes) -> bytes:
        self._use()
        return self._chain.transfer(data)


class SimulatedOutput(SimulatedPort):
    def __init__(self, refuse: Refuse, pins: list[Callable[[bool], None]]) -> None:
        super().__init__(refuse)
        self._pins = pins

    def set(self, high: bool) -> None:
        self._use()
        for pin in self._pins:
            pin(high)


class SimulatedXerr(SimulatedPort):
    def __init__(self, refuse: Refuse, chain: SimulatedTlc5943) -> None:
        super().__init__(refuse)
        self._chain = chain
        self._edges: int | None = None
        self._lock = threading.Lock()

    def get(self) -> bool:
        self._use()
        if self._edges is not None:
            with contextlib.suppress(BlockingIOError):
                os.eventfd_read(self._edges)
        return self._chain.xerr

    def edge_descriptor(self) -> int | None:
        self._use()
        if self._edges is None and self._chain.edge_events:
            self._edges = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
            self._chain.on_xerr = self._edge
        return self._edges

    def close(self) -> None:
        super().close()
        with self._lock:
            if self._edges is not None:
                os.close(self._edges)
                self._edges = None

    def _edge(self) -> None:
        with self._lock:
            if self._edges is not None:
                os.eventfd_write(self._edges, 1)
