"""Choosing among the installed readers."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from rfemkit.contracts.building import build
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site_files import RecognisesFiles
from rfemkit.core.errors import InputError
from rfemkit.inputs.unread_formats import unread_format

START = 4096  # bytes, by which a file is recognised


def readers_that(ability: type) -> list[Any]:
    """The readers that have an ability. Users' own come first, and so win a suffix."""
    offers = [offer for offer in installed().offers if offer.role == "reader"]
    offers.sort(key=lambda offer: offer.package == "rfemkit")
    readers = (build("reader", offer.name) for offer in offers)
    return [reader for reader in readers if isinstance(reader, ability)]


def start_of(path: Path) -> bytes:
    """The bytes by which a file is recognised. If it cannot be read, its reader will say why."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(START)
    return b""


def find_reader(path: Path, ability: type) -> Any:
    """The reader of this suffix, unless the content is plainly another's. It may be None.

    A file of a well-known format that no reader takes is refused, by that format's name.
    """
    start, readers = start_of(path), readers_that(ability)
    by_suffix = [reader for reader in readers if path.suffix.lower() in reader.file_suffixes]
    sure = [
        r for r in [*by_suffix, *readers] if isinstance(r, RecognisesFiles) and r.recognises(start)
    ]
    willing = [r for r in by_suffix if r in sure or not isinstance(r, RecognisesFiles)]
    own = [
        reader for reader in willing if not type(reader).__module__.startswith("rfemkit_plugins.")
    ]
    known = unread_format(path, start) if start and not (own or sure) else None
    if known and not (by_suffix and known.claims(path)):
        raise InputError(
            f"{path.name} is {known.name}, which rfemkit does not read here. {known.remedy}"
        ) from None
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
