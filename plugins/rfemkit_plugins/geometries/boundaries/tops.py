"""Where the tops of a section's layers lie: as drawn, in a realisation, and at the extremes."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import CLEAR, Frame
from rfemkit.fem import Values
from rfemkit.plugin import Floats
from rfemkit_plugins.geometries.boundaries.field import BoundaryField
from rfemkit_plugins.geometries.boundaries.levels import in_order

REACH = 5.0  # standard deviations, out to which the mesh can follow


class Top(NamedTuple):
    """One layer's top, and what moves it.

    Attributes
    ----------
    line
        As it is drawn, with any shift and thickness at their means.
    shift, thickness
        Its own if that is random, and that of the layer above.
    hangs
        Whether it lies a thickness below the top above, and so moves with that.
    """

    material: str
    line: Floats
    shift: BoundaryField | None = None
    thickness: BoundaryField | None = None
    hangs: bool = False


class Tops(Sequence[Top]):
    """The first is the ground. Levels are shaped (top, place), with the base's after the last."""

    def __init__(self, tops: Sequence[Top], base: float) -> None:
        self._tops, self._base, self.span = tops, base, tops[0].line[[0, -1], 0]
        self.clearance = CLEAR * np.ptp(self.span)
        self.fields = [own for one in tops for own in (one.shift, one.thickness) if own]
        self.rates = np.zeros((len(tops) + 1, len(self.fields)))  # of each level, by each field
        for index, top in enumerate(tops):
            self.rates[index] = self.rates[index - 1] * top.hangs
            self.rates[index] += [
                (one is top.shift) - (one is top.thickness) for one in self.fields
            ]

    def __len__(self) -> int:
        return len(self._tops)

    def __getitem__(self, index: int) -> Top:  # type: ignore[override]
        return self._tops[index]

    def lines(self, x: Floats) -> Floats:
        """As they are drawn, whether or not they cross."""
        return np.array([*(np.interp(x, *one.line.T) for one in self), 0 * x + self._base])

    def drawn(self, x: Floats) -> Floats:
        return in_order(self.lines(x))

    def realised(self, values: Values) -> Callable[[Floats], Floats]:
        """It gives one realisation's lines at rows of x and z."""
        fields = [one.realised(values) for one in self.fields]
        return lambda places: (
            self.lines(places[:, 0]) + self.rates @ [one(places) for one in fields]
        )

    def extreme_lines(self, x: Floats) -> Iterator[Floats]:
        """With each field, and each pair of them, as far out as the mesh can follow."""
        lines = self.lines(x)
        for count in 1, 2:
            far = REACH / np.sqrt(count)
            ends = [(one.departure(-far), one.departure(far)) for one in self.fields]
            for chosen in combinations(range(len(self.fields)), count):
                for departures in product(*(ends[k] for k in chosen)):
                    yield lines + (self.rates[:, chosen] @ departures)[:, None]

    def frame(self) -> Frame:
        x = self.stations()
        corners = (np.searchsorted(x, one.line[:, 0] - 2 * self.clearance) for one in self)
        return Frame(x, self.drawn(x), tuple(tuple(own.tolist()) for own in corners))

    def stations(self) -> Floats:
        """The x between which every level is straight as it is drawn. A vertical step has two."""
        corners = np.concatenate([one.line[:, 0] for one in self])
        steps = np.concatenate([one.line[1:, 0][np.diff(one.line[:, 0]) == 0] for one in self])
        clear = self.clearance
        x = np.union1d(np.setdiff1d(corners, steps), [steps - clear, steps + clear])
        x = np.unique(np.clip(x, self.span[0], self.span[1]))
        gaps = np.array([a - b for a, b in combinations(self.lines(x), 2)])
        pair, place = np.nonzero((gaps[:, :-1] * gaps[:, 1:] < 0) & (np.diff(x) > 3 * clear))
        share = gaps[pair, place] / (gaps[pair, place] - gaps[pair, place + 1])
        return np.union1d(x, x[place] + share * np.diff(x)[place])
