"""What has changed since a front end last looked."""

from collections.abc import Callable
from dataclasses import dataclass, field


def _nothing(*_: object) -> None:
    pass


@dataclass
class Changes:
    """The engine adds names here and calls `notice`; the front end takes them out at its own pace."""

    leds: dict[str, None] = field(default_factory=dict)  # a set that keeps its order
    chips: dict[str, None] = field(default_factory=dict)
    gpios: dict[str, None] = field(default_factory=dict)
    manager: bool = False
    notice: Callable[[], None] = _nothing
    claim_ended: Callable[[int, str], None] = _nothing
    asked: Callable[[], None] = _nothing  # something that is saved has changed
