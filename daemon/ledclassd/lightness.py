"""CIE 1976 lightness: L* runs from 0 to 100 in steps that look equal, for light from 0 to 1."""

_KAPPA = 24389 / 27
_KNEE = 8.0


def lightness(light: float) -> float:
    return light * _KAPPA if light <= _KNEE / _KAPPA else 116 * float(light ** (1 / 3)) - 16


def light_for(l_star: float) -> float:
    return l_star / _KAPPA if l_star <= _KNEE else ((l_star + 16) / 116) ** 3
