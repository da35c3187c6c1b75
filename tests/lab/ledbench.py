"""The virtual board's controls, for tests that run inside the lab."""

import contextlib
import json
from pathlib import Path

from ledclassd.buses.kernel import KernelHardware
from ledclassd.buses.ports import LineRef

BENCH = Path("/proc/ledbench")
PWM_CHIP = Path("/sys/class/pwm/pwmchip0")


def control(*commands):
    for command in commands:
        (BENCH / "control").write_text(command)


def state():
    return json.loads((BENCH / "state").read_text())


def log():
    return [line.split(" ", 1)[1] for line in (BENCH / "log").read_text().splitlines()]


def power_up(chain=2):
    """A cold board, with BLANK pulled up."""
    KernelHardware().output(LineRef("BLANK"), True).close()
    if (PWM_CHIP / "pwm0").exists():
        if state()["gsclk_hz"]:
            (PWM_CHIP / "pwm0/enable").write_text("0")
        (PWM_CHIP / "unexport").write_text("0")
    control(f"chain {chain}", "clear")


def fresh_board():
    with contextlib.suppress(OSError):
        control("unplug")
    control("plug 7", "fail 0")
    for position in range(len(state()["tlc5943"])):
        control(f"open {position} 0", f"hot {position} 0")
    power_up()


def lit():
    return {
        16 * position + out: level
        for position, chip in enumerate(state()["tlc5943"])
        for out, level in enumerate(chip["gs"])
        if level and chip["lit"]
    }
