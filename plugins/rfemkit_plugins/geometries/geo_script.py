"""A trusted .geo script, mended where gmsh would drop part of it."""

import os
import re
from pathlib import Path

from rfemkit.plugin import InputError

MAX_BYTES = 50_000_000
_NAMED_FILE = re.compile(rb'\b(Include|Merge|ShapeFromFile)(\s*\(?\s*)"([^"\n]*)"')


def with_final_newlines(script: Path, folder: Path) -> Path:
    """The script itself, or if it or one that it includes lacks a final newline, a mended copy.

    gmsh runs only the first statement of a last line that has no newline. Copies go in `folder`,
    and the files that they name are given by their full paths.
    """
    texts: dict[Path, bytes] = {}
    _gather(script, texts)
    if all(text.endswith(b"\n") for text in texts.values()):
        return script
    copies = {path: folder / str(index) / path.name for index, path in enumerate(texts)}
    for path, copy in copies.items():
        copy.parent.mkdir()
        copy.write_bytes(_moved(texts[path], path, copies) + b"\n")
    return next(iter(copies.values()))


def script_bytes(script: Path) -> bytes:
    try:
        with script.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {script}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{script} is past the limit of {MAX_BYTES // 10**6} MB. Is it a script?")
    return data


def _gather(script: Path, texts: dict[Path, bytes]) -> None:
    texts[script] = script_bytes(script)
    for named in _NAMED_FILE.finditer(texts[script]):
        path = _beside(script, named[3])
        is_script = named[1] == b"Include" or path.suffix.lower() == ".geo"
        if is_script and path not in texts and os.path.isfile(path):
            _gather(path, texts)


def _beside(script: Path, name: bytes) -> Path:
    return Path(os.path.realpath(script.parent / os.fsdecode(name)))


def _moved(text: bytes, script: Path, copies: dict[Path, Path]) -> bytes:
    def in_full(named: re.Match[bytes]) -> bytes:
        path = _beside(script, named[3])
        return named[1] + named[2] + _quoted(copies.get(path, path).as_posix())

    folder = _quoted(f"{script.parent.as_posix()}/")
    return re.sub(rb"\bCurrentDir(ectory)?\b", lambda _: folder, _NAMED_FILE.sub(in_full, text))


def _quoted(path: str) -> bytes:
    return b'"' + os.fsencode(path) + b'"'
