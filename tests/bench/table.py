"""Runs every benchmark and prints the table. Takes the Pythons that have dbus-next and dbus-fast."""

import json
import subprocess
import sys

from support.boards import PANEL
from support.rig import Rig


def figures(*command):
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])


def drift_ms():
    """How far the last edge of a simulated day is from where arithmetic puts it."""
    rig = Rig(PANEL)
    start = rig.clock.now()
    rig.blink("p-0", 997, 1006)
    rig.advance(86_400_000 // 2003 * 2003)
    return abs(rig.writes("panel")[-1].time - start - 86_400_000 // 2003 * 2003)


def ratio(f, key, base, unit, most):
    times = f[key] / f[base]
    return f"{f[key]:.0f} {unit} ({times:.2f}x)", f"{f[base]:.0f} {unit}", f"{most}x or less", times <= most


def host_rows(f, calls):
    """Work, result, beside, goal, met."""
    idle = f["idle_transfers"], f["idle_wakeups"]
    yield "idle for 5 s: transfers; wake-ups", "{}; {}".format(*idle), "", "0; 0", idle == (0, 0)
    for key, board in (
        ("lp", "16 LEDs on an LP3943"),
        ("16", "16 LEDs on a TLC5943"),
        ("4096", "4,096 LEDs"),
    ):
        yield f"Set round trip, {board}", *ratio(f, f"set_{key}", "set_bare", "µs", 2)
    result = f"{f['ramp_fps']:.0f} frames/s, {f['ramp_cpu']:.0f} % of a core"
    yield (
        "1,024 different ramps",
        result,
        "",
        "100, 25 %",
        round(f["ramp_fps"]) >= 100 and f["ramp_cpu"] <= 25,
    )
    yield "SetBrightnesses of 1,024 LEDs", f"{f['animation']:.0f} calls/s", "", calls, f["animation"] >= calls
    bare, quiet, flood = f["late_bare"], f["late_quiet"], f["late_flood"]
    yield "edge lateness p99, quiet", f"{quiet:.1f} ms", f"{bare:.1f} ms", "within 1 ms", quiet <= bare + 1
    yield "edge lateness p99, flooded", f"{flood:.1f} ms", "", "under 10 ms", flood < 10
    yield "memory, 48 LEDs", *ratio(f, "memory_48", "memory_bare", "MiB", 1.4)
    yield "time to the bus name, 48 LEDs", *ratio(f, "start_48", "start_bare", "ms", 3)
    for key, work, unit in (
        ("start", "start", "ms"),
        ("objects", "GetManagedObjects", "ms"),
        ("memory", "memory", "MiB"),
    ):
        yield f"4,000 against 400 LEDs: {work}", *ratio(f, f"{key}_4000", f"{key}_400", unit, 10)


def lab_rows(python):
    try:
        counts = figures("tests/lab/run", "env", "PYTHONPATH=tests", python, "-m", "bench.messages")
    except subprocess.CalledProcessError:
        yield "I2C messages", "not measured: the lab did not run", "", "", False
        return
    works = ("one LED on", "eight on at once", "eight heartbeats for 10 s")
    for work, ours, kernel, most in zip(works, counts["daemon"], counts["kernel"], (1, 1, 48), strict=True):
        yield f"I2C messages: {work}", ours, kernel, most if most == 1 else f"{most} or fewer", ours <= most


def show(title, rows):
    print(f"\n| {title} | ledclassd | beside | goal | met |\n|---|---|---|---|---|", flush=True)
    for *cells, met in rows:
        print("|", " | ".join(map(str, [*cells, "yes" if met else "**no**"])), "|", flush=True)


if __name__ == "__main__":
    plain, fast = sys.argv[1:]
    drift = drift_ms()
    show("either library", [*lab_rows(plain), ("drift in a simulated day", f"{drift} ms", "", 0, not drift)])
    show("dbus-next", host_rows(figures(plain, "-m", "bench.host"), 30))
    show("dbus-fast", host_rows(figures(fast, "-m", "bench.host"), 100))
