"""Reads the kernel's recorded answers and replays them on an LED of any kind. See README.md."""

import shlex
from pathlib import Path

RECORDINGS = sorted(Path(__file__).parent.glob("*.txt"))


class Refused(Exception):
    pass


def same_waveform(seen, recorded, any_phase):
    def close(a, b):
        return a[0] == b[0] and abs(a[1] - b[1]) <= 45 + 0.05 * b[1]

    if not any_phase or len(recorded) < 3:
        return len(seen) == len(recorded) and all(map(close, seen, recorded))
    # The window cuts the first and last runs short. The others must match, if the kernel showed their level
    # in a whole run.
    whole = recorded[1:-1]
    return (
        {level for level, _ in seen} == {level for level, _ in recorded}
        and abs(len(seen) - len(recorded)) <= 1
        and all(any(close(run, other) for other in whole) for run in seen[1:-1] if run[0] in dict(whole))
    )


def replay(led, steps):
    """The first step whose answer is not the kernel's, in words, or None."""
    endless = False
    for step, expected in steps:
        verb, *arguments = shlex.split(step)
        try:
            got = "ok"
            if verb == "wait":
                led.wait(int(arguments[0]))
            elif verb == "list":
                got = " ".join(sorted(led.list()))
            elif verb == "write":
                led.write(arguments[0], arguments[1].replace("\\n", "\n"))
                if arguments[0] in ("trigger", "repeat"):
                    endless = arguments[1].removesuffix("\\n") in ("timer", "pattern", "-1")
            elif verb == "read":
                text = led.read(arguments[0]).removesuffix("\n")
                if arguments[0] == "trigger":
                    text = text[text.find("[") : text.find("]") + 1]
                got = f'"{text}"'
            else:
                seen = led.watch(int(arguments[0]))
                recorded = [
                    (level, int(length)) for level, length in (run.split(":") for run in expected.split())
                ]
                if ("," in expected and not led.shows_colors) or same_waveform(seen, recorded, endless):
                    continue
                got = " ".join(f"{level}:{length}" for level, length in seen)
        except Refused as refusal:
            got = str(refusal)
        if got != expected:
            return f"{step}: kernel {expected}, got {got}"
    return None


def load(path):
    cases = []
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.startswith(("mono ", "rgb ")):
            cases.append((line, []))
        elif "=>" in line:
            cases[-1][1].append(tuple(part.strip() for part in line.split("=>")))
    return cases
