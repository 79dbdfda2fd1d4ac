"""Links, the points at which nails, piles, walls and footings carry force; and their operator.

A link has one force, per unit run, which must stay between two bounds. It does work on the link's
stretch, which is a sum of multiples of the soil's velocity there and of unknowns that belong to the
member. So a member needs no nodes in the mesh. A contact also has a shear force, on its slip.
In a solid, forces are whole ones, and a contact may slip two ways.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.linalg.compiled import check_shape, kernel
from rfemkit.linalg.lanes import WIDTH
from rfemkit.linalg.pattern import Pattern
from rfemkit.mesh.cells import Cells


class Motion(NamedTuple):
    """A stretch or a slip: by_soil . the soil's velocity + by_unknowns . the link's unknowns.

    Attributes
    ----------
    by_soil
        Its x and y multiples, shaped (link, 2), or alike for all.
    by_unknowns
        Shaped as the links' `unknowns`, or alike for all.
    """

    by_soil: Floats | Sequence[float]
    by_unknowns: Floats | Sequence[float]


@dataclass(frozen=True, eq=False)
class Links:
    """Some links of one kind.

    Attributes
    ----------
    points, elements
        Where each link is, shaped (link, 2), and the element that holds it.
    unknowns
        Shaped (link, any number): the member's own unknowns that each joins, numbered from 0.
    stretch
        What the force resists. It is positive in tension.
    slip
        What the shear force resists, if there is one.
    cross_slip
        In a solid, the slip at right angles to that one.
    """

    points: Floats
    elements: Ints
    unknowns: Ints
    stretch: Motion
    slip: Motion | None = None
    cross_slip: Motion | None = None

    def __len__(self) -> int:
        return len(self.points)


class LinkStrength(NamedTuple):
    """lower <= force, and abs(shear) <= friction (upper - force). Each is one, or one per link.

    Attributes
    ----------
    lower, upper
        The bounds on the force. `lower` must be -inf for a link that can slip, and may be for any.
    friction
        The coefficient of friction of a link that can slip. It must be above zero.
    reduced
        Whether strength reduction divides the two bounds.
    """

    lower: Floats | float
    upper: Floats | float
    friction: Floats | float = 1.0
    reduced: Bools | bool = False


def joined_strengths(strengths: Sequence[LinkStrength], links: Sequence[Links]) -> LinkStrength:
    """The strengths of several sets of links as one, with an entry for every link."""
    table, start = np.empty((4, sum(map(len, links)))), 0
    for strength, own in zip(strengths, links, strict=True):
        for row, entries in zip(table, strength, strict=True):
            row[start : start + len(own)] = entries
        start += len(own)
    return LinkStrength(table[0], table[1], table[2], table[3] > 0)


class LinkTable:
    """Every link's stretch and slip, by the unknowns of its element and then by its own.

    `unknowns` is (link, place), with -1 for none, and `multiples` is (link, motion, place). `pairs`
    lists each two unknowns that a link joins, once, and `stiffness` gives their entries of B' D B
    from moduli in the solver's layout.
    """

    def __init__(
        self, by_element: Ints, links: Sequence[Links], velocities: Callable[[Ints, Floats], Floats]
    ) -> None:
        """The members' own unknowns are numbered after the soil's, which are `by_element`.

        `velocities` takes elements and points in them. It gives the soil's velocity there for a
        unit of each of the element's unknowns, shaped (point, axis, unknown).
        """
        self.elements = np.concatenate([one.elements for one in links])
        self.first_own, self._element_count = int(by_element.max()) + 1, len(by_element)
        count, most = len(self.elements), max(one.unknowns.shape[1] for one in links)
        moved = velocities(self.elements, np.vstack([one.points for one in links]))
        _, dim, soil = moved.shape
        self._own, self.multiples = np.full((count, most), -1), np.zeros((count, dim, soil + most))
        for end, one in zip(np.cumsum([len(one) for one in links]), links, strict=True):
            rows, width = slice(end - len(one), end), one.unknowns.shape[1]
            self._own[rows, :width] = self.first_own + one.unknowns
            for index, motion in enumerate(filter(None, [one.stretch, one.slip, one.cross_slip])):
                by_soil = np.reshape(motion.by_soil, (-1, dim, 1)) * moved[rows]
                self.multiples[rows, index, :soil] = by_soil.sum(1)
                self.multiples[rows, index, soil : soil + width] = motion.by_unknowns
        unknowns = np.hstack([by_element[self.elements], self._own])
        self.unknowns = np.where(self.multiples.any(1), unknowns, -1)
        self.groups = -(-count // WIDTH)
        self.pairs, self.stiffness = self._couplings()

    def own_by_element(self) -> Ints:
        """(element, place): the members' unknowns that each element's links join, or -1."""
        elements = np.broadcast_to(self.elements[:, None], self._own.shape)
        element, unknown = np.unique(np.stack([elements, self._own])[:, self._own >= 0], axis=1)
        place = np.arange(len(element)) - np.searchsorted(element, element)
        table = np.full((self._element_count, place.max() + 1), -1)
        table[element, place] = unknown
        return table

    def _couplings(self) -> tuple[Ints, sp.csr_array]:
        present = self.unknowns >= 0
        is_upper = self.unknowns[:, :, None] <= self.unknowns[:, None]
        link, a, b = np.nonzero(present[:, :, None] & present[:, None] & is_upper)
        total = self.unknowns.max() + 1
        keys = self.unknowns[link, a] * total + self.unknowns[link, b]
        keys, pair = np.unique(keys, return_inverse=True)
        first, second, terms = self.multiples[link, :, a].T, self.multiples[link, :, b].T, []
        for modulus, (i, j) in enumerate(combinations_with_replacement(range(3), 2)):
            if j < len(first):
                entries = first[i] * second[j] + (first[j] * second[i] if i != j else 0)
                kept = np.flatnonzero(entries)
                terms.append((entries[kept], pair[kept], _place(link[kept], modulus, 6)))
        entries, rows, columns = map(np.concatenate, zip(*terms, strict=True))
        stiffness = sp.csr_array((entries, (rows, columns)), (len(keys), 6 * WIDTH * self.groups))
        return np.column_stack(np.divmod(keys, total)), stiffness


class LinkOperator:
    """A link's "stress" is its force over one of `areas`, and its weight is its element's measure.

    So a solver can treat four links as it does the four points of an element. Stress and strain are
    (group, 3, link): the force or stretch, the shear force or slip, and in a solid the other slip.
    `areas` are the sides of squares, or the faces of cubes, that are as large as the elements.
    """

    def __init__(self, mesh: Cells, table: LinkTable, equation: Ints, pattern: Pattern) -> None:
        self.count, self.own_equations = len(table.elements), equation[table.first_own : -1]
        root = np.sqrt if mesh.dim == 2 else np.cbrt
        sides = self.grouped(root(mesh.measures[table.elements]), mesh.element_size)
        self.areas, self.weights = sides ** (mesh.dim - 1), sides**mesh.dim
        link, motion, place = np.nonzero(table.multiples * (table.unknowns >= 0)[:, None])
        where = _place(link, motion, 3), equation[table.unknowns[link, place]]
        multiples, shape = table.multiples[link, motion, place], (3 * sides.size, pattern.size)
        self._strain = _rows(sp.csr_array((multiples / sides.ravel()[link], where), shape))
        self._force = _rows(sp.csr_array((multiples * self.areas.ravel()[link], where), shape))
        self._shape, self._size = (table.groups, 3, WIDTH), pattern.size
        self._stiffness = table.stiffness
        if mesh.dim == 3:
            self._stiffness = table.stiffness * np.repeat(sides[:, None], 6, axis=1).ravel()
            self._stiffness = self._stiffness.tocsr()
        self._first_entry = pattern.matrices_shape[1] ** 2 * len(mesh)

    def grouped(self, values: Floats | float, spare: float) -> Floats:
        """One value for each link, as (group, link). The last group is filled with `spare`."""
        found = np.full(-(-self.count // WIDTH) * WIDTH, spare)
        found[: self.count] = values
        return found.reshape(-1, WIDTH)

    def listed(self, grouped: Floats) -> Floats:
        """The inverse of `grouped`."""
        return grouped.ravel()[: self.count]

    def strain(self, displacement: Floats, out: Floats | None = None) -> Floats:
        """B u, put in `out`."""
        out = np.empty(self._shape) if out is None else out
        check_shape(displacement, self._size)
        check_shape(out, *self._shape)
        _times(*self._strain, displacement, out)
        return out

    def add_force(self, stress: Floats, out: Floats) -> Floats:
        """Add B' W `stress` to the vector `out`, and return that."""
        check_shape(stress, *self._shape)
        check_shape(out, self._size)
        _times_transpose(*self._force, stress, out)
        return out

    def element_matrices(self, moduli: Floats, out: Floats) -> Floats:
        """Put the entries of B' W D B in their place in `out`, after the elements' matrices."""
        entries = self._stiffness @ moduli.ravel()
        out.ravel()[self._first_entry : self._first_entry + len(entries)] = entries
        return out


def _place(link: Ints, component: Ints | int, components: int) -> Ints:
    """The flat index in an array shaped (group, component, link)."""
    return (link // WIDTH * components + component) * WIDTH + link % WIDTH


def _rows(matrix: sp.csr_array) -> tuple[Ints, Ints, Floats]:
    """SciPy's own product takes longer to start than these small ones take to run."""
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


@kernel
def _times(starts: Ints, columns: Ints, entries: Floats, x: Floats, out: Floats) -> None:
    for row in range(len(starts) - 1):
        found = 0.0
        for k in range(starts[row], starts[row + 1]):
            found += entries[k] * x[columns[k]]
        out.flat[row] = found


@kernel
def _times_transpose(starts: Ints, columns: Ints, entries: Floats, x: Floats, out: Floats) -> None:
    for row in range(len(starts) - 1):
        multiple = x.flat[row]
        for k in range(starts[row], starts[row + 1]):
            out[columns[k]] += entries[k] * multiple
