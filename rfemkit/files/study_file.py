"""Study files: TOML in which each table is one constructor."""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rfemkit.dotted_keys import set_key
from rfemkit.errors import InputError
from rfemkit.files.paths import read_bytes, relative_to
from rfemkit.files.toml_text import parse_setting, parse_toml
from rfemkit.study import Study

MAX_BYTES = 10_000_000


def load(path: str | os.PathLike[str]) -> Study:
    """Read a study file. Paths inside it are relative to it."""
    return load_with(Path(path), [])


def load_with(path: Path, settings: Iterable[str]) -> Study:
    """Read a study file, and apply each `dotted.key=VALUE` in turn."""
    tables = _read(path)
    for setting in settings:
        set_key(tables, *parse_setting(setting))
    with relative_to(path.parent.absolute()):
        return Study(**tables)


def _read(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MAX_BYTES)
    encoding = "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
    try:
        return parse_toml(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path} is not UTF-8 text (line {line}). Save it as UTF-8.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
