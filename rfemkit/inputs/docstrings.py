"""What a class's docstring, in NumPy's style, says of it and of each of its keys."""

import inspect
import re

_HEADING = re.compile(r"^([A-Z][\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S[^:\n]*).*\n((?: +.*\n?)+)", re.MULTILINE)


def description_of(kind: type) -> str:
    """The text before the first section."""
    return _HEADING.split(inspect.getdoc(kind) or "")[0].strip()


def parameters_of(kind: type) -> dict[str, str]:
    """The meaning of each parameter. A subclass's own text takes the place of its base's."""
    found: dict[str, str] = {}
    for base in reversed(kind.__mro__):
        _, *pieces = _HEADING.split(inspect.cleandoc(base.__doc__ or ""))
        sections = dict(zip(pieces[::2], pieces[1::2], strict=True))
        for names, meaning in _ENTRY.findall(sections.get("Parameters", "")):
            found |= {name.strip(): " ".join(meaning.split()) for name in names.split(",")}
    return found
