"""The recorded answers are still the kernel's."""

import subprocess
import sys

from support.processes import REPOSITORY


def test_the_kernel_answers_as_recorded():
    command = [sys.executable, REPOSITORY / "tests/kernel_abi/check", "--untimed", "--kernel"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(done.stdout.split()[0]) > 80
