"""Times and rates, which are written with their unit."""

import re

from ledclassd.cli.failure import Exit, Failure
from ledclassd.errors import quoted

NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)"
LONGEST_MS = 2**32 - 1
_UNITS = {"ms": 1, "s": 1000, "min": 60_000, "h": 3_600_000}
_QUANTITY = re.compile(rf"({NUMBER}) ?([a-z]*)")


def duration_ms(text: str, what: str) -> int:
    """A bare number is seconds, as for sleep and timeout."""
    number, unit = _split(text)
    return _checked(
        number * _UNITS.get(unit or "s", 0), 1, f"{what} takes a time such as 500ms, 3s or 2min", text
    )


def period_ms(text: str, what: str) -> int:
    number, unit = _split(text)
    period = 1000 / number if unit == "hz" and number else number * _UNITS.get(unit, 0)
    return _checked(period, 2, f"{what} takes a rate or a period such as 2Hz, 500ms or 3s", text)


def _split(text: str) -> tuple[float, str]:
    quantity = _QUANTITY.fullmatch(text.lower())
    return (float(quantity[1]), quantity[2]) if quantity else (0, "")


def _checked(milliseconds: float, least: int, wanted: str, text: str) -> int:
    if not least <= milliseconds <= LONGEST_MS:
        limits = f", from {least} ms to 49 days" if milliseconds else ""
        raise Failure(f"{wanted}{limits}, not {quoted(text)}", Exit.USAGE)
    return round(milliseconds)
