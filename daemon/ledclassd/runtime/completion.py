"""Tells a caller when the chips have what it asked for. Unlike a Future, it needs no event loop."""

from collections.abc import Callable, Iterable


class Completion:
    __slots__ = ("_callbacks", "done")

    def __init__(self, done: bool = False) -> None:
        self.done = done
        self._callbacks: list[Callable[[], None]] = []

    def then(self, callback: Callable[[], None]) -> None:
        if self.done:
            callback()
        else:
            self._callbacks.append(callback)

    def followed_by(self, step: Callable[[], "Completion"]) -> "Completion":
        """Takes the next step once this has finished, and finishes when that has."""
        both = Completion()
        self.then(lambda: step().then(both.finish))
        return both

    def finish(self) -> None:
        self.done = True
        callbacks, self._callbacks = self._callbacks, []
        for callback in callbacks:
            callback()


DONE = Completion(done=True)


class _All(Completion):
    """Registers with its parts only if somebody waits, so that requests without replies hold no memory."""

    __slots__ = ("_parts",)

    def __init__(self, parts: list[Completion]) -> None:
        super().__init__()
        self._parts = parts

    def then(self, callback: Callable[[], None]) -> None:
        for part in self._parts:
            if not part.done:
                part.then(lambda: self.then(callback))
                return
        self.done = True
        callback()


def all_of(completions: Iterable[Completion]) -> Completion:
    parts = [completion for completion in completions if not completion.done]
    if len(parts) > 1:
        return _All(parts)
    return parts[0] if parts else DONE
