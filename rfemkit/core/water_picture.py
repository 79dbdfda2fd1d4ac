"""What water shows of itself in plots and VTU files, as plain values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rfemkit.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FlowNet:
    """Flow on linear triangles, whose points may be doubled along a wall.

    Attributes
    ----------
    points, triangles
        Shaped (point, 2) and (triangle, 3).
    head, pressure_head
        At each point. The free surface is where the pressure head is 0.
    velocity
        The flow per unit area in each triangle, shaped (triangle, 2).
    stream_function
        At each point, if the flow is steady. Its contours are the flow lines.
    """

    points: Floats
    triangles: Ints
    head: Floats
    pressure_head: Floats
    velocity: Floats
    stream_function: Floats | None = None


class WaterLine(NamedTuple):
    """A line to draw with the water.

    Attributes
    ----------
    kind, label
        The `kind` picks its style, and the `label` goes in the legend.
    segments
        Its straight pieces, shaped (piece, 2, 2).
    """

    kind: Literal["level", "head", "flux", "exit", "sealed", "drain"]
    label: str
    segments: Floats


@dataclass(frozen=True, eq=False)
class WaterPicture:
    """The water of one realisation at one time.

    Attributes
    ----------
    lines
        Water levels, boundaries and walls.
    ponds
        Polygons of free water, each shaped (corner, 2).
    net
        The flow, if it was solved.
    fields
        Named values by element or by node, which join those of the `Outcome`.
    time
        The moment that it shows, if the water changes in time.
    """

    lines: Sequence[WaterLine] = ()
    ponds: Sequence[Floats] = ()
    net: FlowNet | None = None
    fields: Mapping[str, Floats] = field(default_factory=dict)
    time: float | None = None
