"""Dotted keys, such as materials."Layer 1.2".cohesion, which name a place in nested tables."""

import re
import reprlib
from typing import Any

from rfemkit.core.errors import InputError

DEEPEST = 32  # levels of tables and lists

_WORD = re.compile(r"""\s*"([^"]*)"\s*(?=\.|$)|\s*'([^']*)'\s*(?=\.|$)|([^.]*)""")


def join_key(*words: str | int) -> str:
    """The dotted key of a place, with quotes round any name that has a dot."""
    return ".".join(f'"{word}"' if "." in str(word) else str(word) for word in words)


def split_key(dotted: str) -> list[str]:
    words: list[str] = []
    start = 0
    while start <= len(dotted):
        if len(words) == DEEPEST:
            message = f"the key {reprlib.repr(dotted)} has over {DEEPEST} parts. Check it."
            raise InputError(message, code="too_large")
        match = _WORD.match(dotted, start)
        assert match and match.lastindex
        words.append(match[match.lastindex])
        start = match.end() + 1
    return words


def set_key(tables: dict[str, Any], dotted: str, value: object) -> None:
    """Replace or create one key. A number picks from a list, counting from 0.

    A name with a dot needs no quotes if it is already there.
    """
    left, passed = split_key(dotted), list[str]()
    here: Any = tables
    while True:
        count = _longest_name(here, left)
        word, left = ".".join(left[:count]), left[count:]
        key: Any = word
        if isinstance(here, list) and word.isdecimal() and int(word[:20]) < len(here):
            key = int(word[:20])
        elif isinstance(here, list):
            message = f"this list has {len(here)} entries, counted from 0, so none is {word!r}."
            raise InputError(message, *passed, code="unknown_key")
        elif not isinstance(here, dict) or not word:
            fault = "as this is not a table with such a key. Set it whole."
            raise InputError(f"cannot set {dotted!r}, {fault}", *passed, code="unknown_key")
        if not left:
            here[key] = value
            return
        if (not passed or word == "solver") and _is_bare_name(here, word):
            here[word] = {"type": here[word]}
        here = here[key] if isinstance(here, list) else here.setdefault(key, {})
        passed.append(word)


def _is_bare_name(table: Any, word: str) -> bool:
    """A part may be given by its name alone, as in method = "multilevel"."""
    return isinstance(table, dict) and isinstance(table.get(word), str)


def _longest_name(table: Any, words: list[str]) -> int:
    """How many of the first words make up a name in the table; 1 if none do."""
    names = table if isinstance(table, dict) else ()
    return next((n for n in range(len(words), 1, -1) if ".".join(words[:n]) in names), 1)
