"""The kernel's colour names as RGB, and `color=` as an LED's intensities."""

import re

from ledclassd.cli.client import Properties
from ledclassd.cli.failure import Exit, Failure
from ledclassd.errors import quoted, suggestion

Rgb = tuple[int, int, int]

COLORS: dict[str, Rgb] = {
    "white": (255, 255, 255),
    "red": (255, 0, 0),
    "green": (0, 255, 0),
    "blue": (0, 0, 255),
    "amber": (255, 191, 0),
    "violet": (143, 0, 255),
    "yellow": (255, 255, 0),
    "purple": (191, 0, 255),
    "orange": (255, 128, 0),
    "pink": (255, 105, 180),
    "cyan": (0, 255, 255),
    "lime": (160, 255, 0),
}
_PRIMARIES = ("red", "green", "blue")
_HEX = re.compile(r"#?([0-9a-f]{6}|[0-9a-f]{3})")


def multi_intensity(color: str, led: Properties) -> str:
    color, own, most = color.lower(), led["MultiIndex"], led["MaxBrightness"]
    if not own:
        raise Failure(f"{quoted(led['Name'])} has one colour; color= is for multicolour LEDs")
    shares = {color: 255} if color in own else dict(zip(_PRIMARIES, _rgb(color), strict=True))
    if lacking := [name for name, share in shares.items() if share and name not in own]:
        raise Failure(f"{quoted(led['Name'])} has no {lacking[0]}; its colours are {', '.join(own)}")
    return " ".join(str(round(shares.get(name, 0) * most / 255)) for name in own)


def color_text(led: Properties) -> str:
    """What `color=` would take for an RGB LED's intensities; empty for any other LED."""
    shares, most = dict(zip(led["MultiIndex"], led["MultiIntensity"], strict=True)), led["MaxBrightness"]
    if shares.keys() != set(_PRIMARIES):
        return ""
    return "#" + bytes(round(255 * min(shares[name], most) / most) for name in _PRIMARIES).hex()


def _rgb(color: str) -> Rgb:
    if color in COLORS:
        return COLORS[color]
    if not (digits := _HEX.fullmatch(color)):
        hint = suggestion(color, COLORS)
        raise Failure(f"color takes #rrggbb or a name such as orange, not {quoted(color)}{hint}", Exit.USAGE)
    red, green, blue = bytes.fromhex(digits[1] if len(digits[1]) == 6 else "".join(2 * d for d in digits[1]))
    return red, green, blue
