"""Which LEDs, chips, GPIOs or scenes a word means: a name, else a row's name, else a glob."""

import fnmatch
import itertools
import re
from collections.abc import Collection, Iterable, Sequence

from ledclassd.cli.failure import Exit, Failure
from ledclassd.errors import quoted, suggestion

_IN_A_ROW = re.compile(r"(.+)-([0-9]+)", re.DOTALL)
_LISTED_BY = {"LED": "list", "chip": "chips", "GPIO": "gpio", "scene": "scene"}


def row_of(name: str) -> str:
    """NAME for NAME-7, and any other name as it is."""
    return member[1] if (member := _IN_A_ROW.fullmatch(name)) else name


def matching(word: str, known: Collection[str]) -> list[str]:
    if word in known:
        return [word]
    return [name for name in known if row_of(name) == word] or fnmatch.filter(known, word)


def select(words: Sequence[str], known: Collection[str], kind: str = "LED") -> list[str]:
    """In the daemon's order; all of them for no words. A word that matches nothing is a Failure."""
    chosen: set[str] = set()
    for word in words:
        if not (found := matching(word, known)):
            raise Failure(f"there is no {kind} {quoted(word)}{_hint(word, known, kind)}", Exit.NOT_FOUND)
        chosen.update(found)
    return [name for name in known if name in chosen or not words]


def abridged(names: Iterable[str]) -> list[str]:
    """With bar-0, bar-1 and bar-2 as bar-0..2."""
    short = []
    for _, members in itertools.groupby(enumerate(names), _run_of):
        first, *others = (name for _, name in members)
        short.append(f"{first}..{others[-1].rpartition('-')[2]}" if others else first)
    return short


def _run_of(entry: tuple[int, str]) -> tuple[str, int | None]:
    index, name = entry
    return (member[1], int(member[2]) - index) if (member := _IN_A_ROW.fullmatch(name)) else (name, None)


def _hint(word: str, known: Collection[str], kind: str) -> str:
    holders = [name for name in dict.fromkeys(map(row_of, known)) if word.lower() in name.lower()]
    if word and 1 <= len(holders) <= 3:
        return f"; did you mean {' or '.join(map(quoted, holders))}?"
    return (
        suggestion(word, {*known, *map(row_of, known)}) or f"; `ledclass {_LISTED_BY[kind]}` shows the names"
    )
