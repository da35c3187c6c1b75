"""The way from one state of a DIM chip to another that passes through no wrong one."""

from collections.abc import Iterator

from ledclassd.chips.dim_state import FOLLOW, DimState, Selector


def transition(now: DimState, goal: DimState, active_low: frozenset[int]) -> Iterator[DimState]:
    """The state after each transfer.

    Within a transfer the channels land before the selectors. So a channel can be retuned in a transfer
    only if every pin that leaves it has left in an earlier one, and pins can join it in the same.
    """
    while now != goal:
        blocked = {
            selector
            for selector, old, new in zip(FOLLOW, now.channels, goal.channels, strict=True)
            if old != new
            and any(
                a is selector and b is not selector
                for a, b in zip(now.selectors, goal.selectors, strict=True)
            )
        }
        if not blocked:
            yield goal
            return
        channels = tuple(
            old if selector in blocked else new
            for selector, old, new in zip(FOLLOW, now.channels, goal.channels, strict=True)
        )
        moves = list(zip(now.selectors, goal.selectors, strict=True))
        selectors = [old if new in blocked else new for old, new in moves]
        if (channels, tuple(selectors)) == now:
            # Pins cross between two channels that both change. No order is right for all of them,
            # so they wait in the dark for one transfer, which unlike a flash can't be seen.
            for pin, (old, new) in enumerate(moves):
                if old in blocked and old is not new:
                    selectors[pin] = Selector.ON if pin in active_low else Selector.OFF
        now = DimState(channels, tuple(selectors))
        yield now
