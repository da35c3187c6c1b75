"""A cache for values that are too big to hold twice, or to keep by the hundred in case they are wanted."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import TypeVar, TypeVarTuple, cast
from weakref import WeakValueDictionary

Arguments = TypeVarTuple("Arguments")
Value = TypeVar("Value")

RECENT = 16


def interned(make: Callable[[*Arguments], Value]) -> Callable[[*Arguments], Value]:
    """Equal arguments give the same object while it is recent, or anything else holds it."""
    held: WeakValueDictionary[Hashable, Value] = WeakValueDictionary()

    def find(*arguments: *Arguments) -> Value:
        if (value := held.get(arguments)) is None:
            value = held[arguments] = make(*arguments)
        return value

    return cast(Callable[[*Arguments], Value], lru_cache(RECENT)(find))
