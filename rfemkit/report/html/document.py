"""The blocks that a report is made of, and the templates that lay them out as HTML."""

import base64
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import jinja2
import numpy as np
from markupsafe import Markup
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

DPI = 120
PICTURE_BYTES = 3_500_000  # of all the pictures as text, so that the page stays under 5 MB
_NUMBER = re.compile(
    r"(?<![\w.])([-+]?\d{1,15}(?:,\d{3}){0,4}(?:\.\d{1,20})?(?:e[-+]?\d{1,3})?%?)(?!\w)"
)


@dataclass(frozen=True)
class Table:
    """The first cell of each row is its heading. `swatches` are colours for the header's cells."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    title: str = ""
    swatches: Sequence[str] = ()
    kind = "table"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    kind = "bullets"


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind = "paragraph"


class Picture:
    """A figure as a PNG in base 64. It keeps its pixels, in case it must be made smaller."""

    kind = "picture"

    def __init__(self, figure: Figure, caption: str) -> None:
        figure.set_dpi(DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        self.caption = caption
        self.pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        self.percent = min(100, round(11.5 * figure.get_figwidth()))  # of the page's width
        self.encode(1.0)

    def encode(self, scale: float) -> None:
        size = round(scale * self.pixels.width), round(scale * self.pixels.height)
        data = io.BytesIO()
        self.pixels.resize(size).save(data, "PNG", compress_level=2)
        self.data = base64.b64encode(data.getvalue()).decode()


Block = Table | Bullets | Paragraph | Picture


@dataclass(frozen=True)
class Chapter:
    """`name` is its id in the page. One without blocks is left out."""

    name: str
    title: str
    blocks: Sequence[Block]


def as_report(title_block: Mapping[str, str], answer: str, chapters: Sequence[Chapter]) -> str:
    """The report as one file. Its pictures are made smaller until they fit the size limit."""
    blocks = [block for chapter in chapters for block in chapter.blocks]
    pictures, scale = [block for block in blocks if isinstance(block, Picture)], 1.0
    while sum(len(picture.data) for picture in pictures) > PICTURE_BYTES:
        scale *= 0.8
        for picture in pictures:
            picture.encode(scale)
    return rendered("report", title_block=title_block, answer=answer, chapters=chapters)


def rendered(template: str, **values: object) -> str:
    """One of this package's templates, with every value escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rfemkit.report", "html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["whole_numbers"] = _whole_numbers
    return environment.get_template(f"{template}.html.jinja").render(values)


def _whole_numbers(text: str, only_with_exponents: bool = False) -> Markup:
    """Escaped text, with its numbers marked so that no line breaks within one.

    A table's cell may break anywhere, but prose only at the hyphen of an exponent.
    """
    pieces = _NUMBER.split(str(text))
    return Markup().join(
        Markup('<span class="number">{}</span>').format(piece)
        if index % 2 and ("e-" in piece or not only_with_exponents)
        else piece
        for index, piece in enumerate(pieces)
    )
