"""Names beside points of a plan, placed so that none is printed over another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from rfemkit.core.arrays import Floats

MARKER, LINE = 3.0, 9.0  # a marker's radius, and a line of text's height, in points
NEAR = [(1, 0), (-1, 0), (0, 1), (0, -1)]
FAR = [(side, up * lines) for lines in range(1, 9) for side in (1, -1, 0) for up in (1, -1)]


def label_points(axes: Axes, points: Floats, names: Sequence[str]) -> int:
    """Each takes the nearest free place, with a leader if it is far. Returns how many had none.

    The figure's layout must be settled already.
    """
    scale = axes.figure.dpi / 72
    centres = axes.transData.transform(points)
    taken = [Bbox([centre - MARKER * scale, centre + MARKER * scale]) for centre in centres]
    frame, unplaced = axes.get_window_extent(), 0
    for point, centre, name in zip(points.tolist(), centres, names, strict=True):
        label = axes.annotate(
            name, point, (0, 0), textcoords="offset points", fontsize=7, ha="center", va="center"
        )
        label.set_in_layout(False)
        half = np.array(label.get_window_extent().size) / 2
        for side, lines in [*NEAR, *FAR]:
            gap = MARKER + 1 + 2 * abs(lines)
            shift = np.array([side * (half[0] + gap * scale), lines * LINE * scale])
            box = Bbox([centre + shift - half, centre + shift + half])
            if (
                frame.contains(*box.min)
                and frame.contains(*box.max)
                and not box.count_overlaps(taken)
            ):
                label.set_position(tuple(shift / scale))
                taken.append(box.padded(0.5 * scale))
                if abs(lines) > 1:
                    end = axes.transData.inverted().transform(np.clip(centre, box.min, box.max))
                    axes.plot(
                        *zip(point, end, strict=True),
                        color="0.7",
                        linewidth=0.5,
                        scalex=False,
                        scaley=False,
                    )
                break
        else:
            label.remove()
            unplaced += 1
    return unplaced
