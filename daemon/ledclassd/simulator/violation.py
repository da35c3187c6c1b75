"""Use of a simulated chip that its datasheet forbids."""

from collections.abc import Callable
from typing import NoReturn


class Violation(Exception):
    """Not an OSError, so that no retry loop mistakes a driver's bug for a bad wire."""


# Records the violation and raises it.
Refuse = Callable[[str], NoReturn]
