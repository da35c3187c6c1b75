"""The kernel's recorded answers, on the real daemon. The timed steps are replayed on the virtual clock."""

import subprocess
import sys

import pytest

from support.processes import LEDCLASS, LEDCLASSD, REPOSITORY


@pytest.mark.parametrize("way", ["bus", "mount"])
def test_the_daemon_answers_as_the_kernel_did(way, request):
    command = [sys.executable, REPOSITORY / "tests/kernel_abi/check", "--untimed", "--daemon", LEDCLASSD]
    if way == "mount":
        request.getfixturevalue("fuse")
        command += ["--mount", LEDCLASS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(done.stdout.split()[0]) > 80
