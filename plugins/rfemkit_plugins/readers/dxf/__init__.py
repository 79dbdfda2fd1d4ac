"""Drawings in DXF, through ezdxf."""

import logging
import tempfile
from pathlib import Path
from typing import Any, ClassVar

from rfemkit.plugin import Drawing, InputError, Part, read_bytes
from rfemkit.roles import Reader

MAX_BYTES = 20_000_000


class DxfReader(Part, Reader):
    """A DXF drawing of up to 20 MB and 30,000 entities, with its blocks exploded.

    It takes the lines, polylines, arcs, circles, splines and hatches of the model space.
    """

    file_suffixes: ClassVar[tuple[str, ...]] = (".dxf",)

    def read_drawing(self, path: Path) -> Drawing:
        from rfemkit_plugins.readers.dxf.model_space import ModelSpace  # ezdxf is slow to load

        data = read_bytes(path, MAX_BYTES)
        logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
        try:
            drawing = ModelSpace(_document(data, path.name)).drawing()
        except InputError as error:
            code = "unreadable_file" if error.code == "invalid_value" else error.code
            raise InputError(error.message, code=code) from None
        except Exception as error:  # ezdxf raises many kinds for a damaged file
            said = " ".join(str(error).split())[:200] or type(error).__name__
            message = f"cannot read {path.name} as DXF ({said}). Export it again."
            raise InputError(message, code="unreadable_file") from None
        if not drawing.layers:
            message = f"{path.name} has no lines in its model space. Draw the section there."
            raise InputError(message, code="unreadable_file")
        return drawing


def _document(data: bytes, name: str) -> Any:
    """Programs that write fixed-width records pad their lines, which ezdxf does not allow."""
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.validator import is_dxf_file

    if not (is_binary := data.startswith(b"AutoCAD Binary DXF")):
        data = b"\n".join(line.rstrip(b" \t\r") for line in data.split(b"\n"))
    with tempfile.TemporaryDirectory(prefix="rfemkit-") as folder:
        (copy := Path(folder, name)).write_bytes(data)
        if not (is_binary or is_dxf_file(str(copy))):
            raise InputError(f"{name} is empty, or is not a DXF file. Export it again.")
        return readfile(copy)
