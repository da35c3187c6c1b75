"""--detach and --pidfile."""

import contextlib
import os
import select
import signal
import subprocess
from pathlib import Path

import pytest

from support.boards import PANEL, dim_chip, led
from support.client import NAME, Client
from support.processes import LEDCLASSD, PATIENCE, PrivateBus, eventually

NO_OWNING = '<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/></policy>'


class Launcher:
    """Gives every path relative to its folder, which the daemon leaves when it detaches."""

    def __init__(self, bus, folder):
        self.client = Client(bus.address)
        self.address = bus.address
        self.folder = folder
        self.config = folder / "config.toml"
        self.config.write_text(PANEL)
        self.pidfile = folder / "pid"
        self._daemons = []

    def __call__(self, *options, **more):
        command = [LEDCLASSD, "--simulate", "--detach", "--bus", self.address, "--config", "config.toml"]
        command += ["--state-dir", "state", "--pidfile", "pid", *options]
        # This returns only once the daemon, too, has let go of stdout and stderr.
        done = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE, **more
        )
        if self.client.daemon_is_there():
            self.pid = self.client.broker("GetConnectionUnixProcessID", "s", NAME)
            self._daemons.append(os.pidfd_open(self.pid))
        assert "Traceback" not in done.stderr
        return done

    def end(self, number):
        signal.pidfd_send_signal(self._daemons[-1], number)
        assert select.select(self._daemons[-1:], [], [], PATIENCE)[0]
        eventually(self.client.daemon_is_there, False)

    def close(self):
        for daemon in self._daemons:
            with contextlib.suppress(ProcessLookupError):
                signal.pidfd_send_signal(daemon, signal.SIGKILL)
            os.close(daemon)
        self.client.close()


@pytest.fixture
def detach(bus, tmp_path):
    with contextlib.closing(Launcher(bus, tmp_path)) as launcher:
        yield launcher


def test_the_launcher_returns_once_the_daemon_serves(detach):
    assert detach().returncode == 0
    assert detach.client.led("p-0")["Brightness"] == 0
    assert detach.pidfile.read_text() == f"{detach.pid}\n"
    assert os.getsid(detach.pid) not in (os.getsid(0), detach.pid)
    process = Path("/proc", str(detach.pid))
    assert (process / "cwd").readlink() == Path("/")
    assert {(process / "fd" / each).readlink() for each in "012"} == {Path("/dev/null")}


def test_relative_paths_keep_their_meaning(detach):
    detach()
    detach.config.write_text(dim_chip() + led("new", 0))
    detach.client.manager.call("Reload")
    detach.client.led("new").apply(brightness=77)
    detach.end(signal.SIGTERM)
    state = detach.folder / "state/state.json"
    assert '"77"' in state.read_text()
    assert not state.stat().st_mode & 0o022
    assert not detach.pidfile.exists()


@pytest.mark.parametrize("closed", [(0,), (1,), (2,), (0, 1, 2)])
def test_it_starts_with_standard_streams_closed(detach, closed):
    assert detach(preexec_fn=lambda: [os.close(each) for each in closed]).returncode == 0
    assert detach.client.led("p-0")["Brightness"] == 0


def test_a_bad_config_is_status_78(detach):
    detach.config.write_text(PANEL.replace("address", "adress"))
    done = detach()
    assert done.returncode == 78
    assert "adress" in done.stderr
    assert not detach.pidfile.exists()


def test_no_bus_is_status_1(detach):
    done = detach("--bus", detach.address + "-gone")
    assert done.returncode == 1
    assert "can't connect" in done.stderr
    assert not detach.pidfile.exists()


def test_a_missing_policy_is_named(bus, tmp_path):
    folder = Path(bus.address.partition("=")[2] + "-strict")
    folder.mkdir()
    strict = PrivateBus(folder, NO_OWNING)
    try:
        with contextlib.closing(Launcher(strict, tmp_path)) as detach:
            done = detach()
    finally:
        strict.stop()
    assert done.returncode == 1
    assert f"{NAME}.conf" in done.stderr


@pytest.mark.parametrize("pidfile", ["pid", "another"])
def test_a_second_instance_is_refused_and_the_first_keeps_its_pidfile(detach, pidfile):
    detach()
    first = detach.pid
    done = detach("--pidfile", pidfile)
    assert done.returncode == 1
    assert "another ledclassd" in done.stderr
    assert (detach.pid, detach.pidfile.read_text()) == (first, f"{first}\n")
    assert not (detach.folder / "another").exists()


def test_the_pidfile_of_a_killed_daemon_blocks_nothing(detach):
    detach()
    first = detach.pid
    detach.end(signal.SIGKILL)
    assert detach.pidfile.exists()
    assert detach().returncode == 0
    assert int(detach.pidfile.read_text()) == detach.pid != first


@pytest.mark.parametrize(
    "stale", [f"{os.getpid()}\n", "junk that is longer than any process id"], ids=["live", "junk"]
)
def test_a_stale_pidfile_blocks_nothing_whatever_it_says(detach, stale):
    detach.pidfile.write_text(stale)
    assert detach().returncode == 0
    assert detach.pidfile.read_text() == f"{detach.pid}\n"


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo, lambda path: path.symlink_to("config.toml")])
def test_a_pidfile_that_is_no_plain_file_is_refused_and_left_alone(detach, make):
    make(detach.pidfile)
    done = detach()
    assert done.returncode == 1
    assert "--pidfile" in done.stderr
    assert detach.pidfile.exists()
    assert detach.config.read_text() == PANEL


def test_a_pidfile_works_in_the_foreground(launch, tmp_path):
    daemon = launch(PANEL, "--pidfile", str(tmp_path / "pid"))
    assert int((tmp_path / "pid").read_text()) == daemon.process.pid
    assert daemon.stop() == 0
    assert not (tmp_path / "pid").exists()
