"""Choosing among the installed readers."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from rfemkit.contracts.building import build
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site_files import RecognisesFiles
from rfemkit.core.errors import InputError

START = 4096  # bytes, by which a file is recognised


def readers_that(ability: type) -> list[Any]:
    """The readers that have an ability. Users' own come first, and so win a suffix."""
    offers = [offer for offer in installed().offers if offer.role == "reader"]
    offers.sort(key=lambda offer: offer.package == "rfemkit")
    readers = (build("reader", offer.name) for offer in offers)
    return [reader for reader in readers if isinstance(reader, ability)]


def find_reader(path: Path, ability: type) -> Any:
    """The reader of this suffix, unless the content is plainly another's. It may be None."""
    start, readers = b"", readers_that(ability)
    with suppress(OSError), path.open("rb") as file:  # the reader will say what is wrong
        start = file.read(START)
    by_suffix = [reader for reader in readers if path.suffix.lower() in reader.file_suffixes]
    sure = [
        r for r in [*by_suffix, *readers] if isinstance(r, RecognisesFiles) and r.recognises(start)
    ]
    willing = [r for r in by_suffix if r in sure or not isinstance(r, RecognisesFiles)]
    own = [
        reader for reader in willing if not type(reader).__module__.startswith("rfemkit_plugins.")
    ]
    return next(iter([*own, *sure, *willing, *by_suffix]), None)


def reader_for(path: Path, ability: type) -> Any:
    """The installed reader of a file. If there is none, the error lists the formats that there are.

    Parameters
    ----------
    path
        The file, which is known by its content or by its suffix.
    ability
        What is wanted of it, such as `rfemkit.roles.ReadsDrawings`.
    """
    if (reader := find_reader(path, ability)) is None:
        suffixes = [suffix for one in readers_that(ability) for suffix in one.file_suffixes]
        raise InputError(f"got {path.name}; give a {' or '.join(dict.fromkeys(suffixes))} file.")
    return reader
