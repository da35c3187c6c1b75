"""What the daemon tells a service manager."""

import os
import select
import signal
import socket
import subprocess
import time
import uuid

import pytest

from support.boards import PANEL, dim_chip, led
from support.client import Refused
from support.processes import PATIENCE


class Manager:
    def __init__(self, channel, address):
        self.environment = {"NOTIFY_SOCKET": address}
        self._channel = channel
        channel.bind(address.replace("@", "\0"))
        channel.settimeout(PATIENCE)

    def hear(self):
        return dict(line.split("=", 1) for line in self._channel.recv(4096).decode().split("\n"))


@pytest.fixture
def channel():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        yield channel


@pytest.fixture
def manager(bus, channel):
    return Manager(channel, bus.address.partition("=")[2] + "-notify")


def test_ready_reloading_and_stopping(launch, manager):
    daemon = launch(PANEL, environment=manager.environment)
    ready = manager.hear()
    assert ready["READY"] == "1"
    assert "16 LEDs" in ready["STATUS"]

    daemon.config.write_text(dim_chip() + led("a", 0) + led("b", 1))
    before = time.monotonic_ns() // 1000
    daemon.process.send_signal(signal.SIGHUP)
    reloading, ready = manager.hear(), manager.hear()
    assert reloading["RELOADING"] == ready["READY"] == "1"
    assert before <= int(reloading["MONOTONIC_USEC"]) <= time.monotonic_ns() // 1000
    assert "2 LEDs" in ready["STATUS"]

    assert daemon.stop() == 0
    assert manager.hear() == {"STOPPING": "1"}


def test_a_refused_reload_ends_ready_too(launch, manager):
    daemon = launch(PANEL, environment=manager.environment)
    ready = manager.hear()
    daemon.config.write_text("version = ")
    with pytest.raises(Refused, match="BadConfig"):
        daemon.client.manager.call("Reload")
    assert "RELOADING" in manager.hear()
    assert manager.hear() == ready


def test_an_abstract_socket(launch, channel):
    manager = Manager(channel, f"@ledclassd-test-{uuid.uuid4()}")
    launch(PANEL, environment=manager.environment)
    assert "READY" in manager.hear()


def test_a_daemon_that_is_refused_never_says_ready(launch, manager, channel):
    first = launch(PANEL)
    second = subprocess.run(first.command, env=os.environ | manager.environment, timeout=PATIENCE)
    assert second.returncode == 1
    assert not select.select([channel], [], [], 0)[0]


def test_the_watchdog_is_fed(launch, manager):
    launch(PANEL, environment=manager.environment | {"WATCHDOG_USEC": "150000"})
    assert "READY" in manager.hear()
    assert [manager.hear() for _ in range(4)] == [{"WATCHDOG": "1"}] * 4


@pytest.mark.parametrize(
    "watchdog",
    [{"WATCHDOG_USEC": "1000", "WATCHDOG_PID": "1"}, {"WATCHDOG_USEC": "0"}, {"WATCHDOG_USEC": "soon"}],
)
def test_a_watchdog_that_is_off_or_anothers_is_not_fed(launch, manager, watchdog):
    daemon = launch(PANEL, environment=manager.environment | watchdog)
    assert "READY" in manager.hear()
    assert daemon.stop() == 0
    assert manager.hear() == {"STOPPING": "1"}


def test_a_manager_that_is_gone_stops_nothing(launch, manager, channel):
    channel.close()
    daemon = launch(PANEL, environment=manager.environment | {"WATCHDOG_USEC": "1000"})
    daemon.client.manager.call("Reload")
    assert daemon.stop() == 0
