"""Drawings in DXF, through ezdxf."""

import logging
from pathlib import Path
from typing import ClassVar

from rfemkit.plugin import Drawing, InputError, Part, read_bytes

MAX_BYTES = 20_000_000


class DxfReader(Part):
    """A DXF drawing of up to 20 MB and 30,000 entities, with its blocks exploded.

    It takes the lines, polylines, arcs, circles, splines and hatches of the model space.
    """

    file_suffixes: ClassVar[tuple[str, ...]] = (".dxf",)

    def read_drawing(self, path: Path) -> Drawing:
        import ezdxf  # it is slow to load

        from rfemkit_plugins.readers.dxf.model_space import ModelSpace

        if read_bytes(path, MAX_BYTES)[:4] in (b"AC10", b"AC21"):
            raise InputError(f"{path.name} is a DWG file. Save it as DXF.")
        logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
        try:
            drawing = ModelSpace(ezdxf.filemanagement.readfile(path)).drawing()
        except InputError:
            raise
        except Exception as error:  # ezdxf raises many kinds for a damaged file
            said = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"cannot read {path.name} as DXF ({said}). Export it again.") from None
        if not drawing.layers:
            raise InputError(
                f"{path.name} has no lines in its model space. Draw the section there."
            )
        return drawing
