import contextlib
import io
import logging

import pytest

from ledclassd.service import logs
from support.boards import PANEL, dim_chip, led
from support.client import Refused
from support.processes import eventually


@pytest.fixture
def journal(tmp_path):
    """What systemd sets when stderr, here the daemon's log file, leads to the journal."""
    (tmp_path / "daemon.log").touch()
    status = (tmp_path / "daemon.log").stat()
    return {"JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"}


@pytest.fixture
def say(monkeypatch):
    """Logs a warning at a given second, and returns what was written."""
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    with contextlib.redirect_stderr(io.StringIO()) as stderr:
        logs.log_to_stderr()

    def say(text, second=1000):
        fields = {"msg": text, "levelno": logging.WARNING, "levelname": "WARNING", "created": second}
        before = stderr.tell()
        logging.root.handle(logging.makeLogRecord(fields))
        return stderr.getvalue()[before:]

    return say


def reload_a_bad_config(daemon):
    daemon.config.write_text(PANEL.replace("address", "adress"))
    with pytest.raises(Refused):
        daemon.client.manager.call("Reload")


def test_every_line_has_its_priority_in_the_journal(launch, journal):
    daemon = launch("", environment=journal)
    reload_a_bad_config(daemon)
    empty, serving, *refusal = daemon.log.splitlines()
    assert empty.startswith("<4>")
    assert serving.startswith("<6>serving")
    assert len(refusal) > 1
    assert all(line.startswith("<3>") for line in refusal)


def test_an_inherited_journal_stream_is_not_taken_for_stderr(launch):
    daemon = launch(PANEL, environment={"JOURNAL_STREAM": "1:1"})
    reload_a_bad_config(daemon)
    serving, *refusal = daemon.log.splitlines()
    assert serving.startswith("ledclassd: serving")
    assert refusal and all(line.startswith("ledclassd: error: ") for line in refusal)


def test_a_missing_chip_is_logged_once_however_often_it_is_tried(launch, tmp_path):
    daemon = launch(dim_chip(bus=f'"{tmp_path}/no-adapter"') + led("a", 0), simulate=False)
    eventually(lambda: daemon.client.chip("panel")["Errors"] >= 4)
    assert daemon.log.count("unreachable") == 1


def test_a_flapping_fault_is_quieted_for_a_minute(say):
    written = [say("gone") for _ in range(3 * logs.REPEATS)]
    assert all(written[: logs.REPEATS]) and not any(written[logs.REPEATS :])
    assert "repeats are left out" in written[logs.REPEATS - 1]
    assert say("another fault")
    assert say("gone", 1001 + logs.WINDOW_SECONDS) == "ledclassd: warning: gone\n"


def test_control_characters_stay_text(say):
    assert say("a\x1b[2J\rb") == "ledclassd: warning: a\\x1b[2J\\rb\n"
