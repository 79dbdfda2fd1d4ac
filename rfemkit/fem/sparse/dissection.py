"""Nested dissection: the order in which a mesh's unknowns are eliminated, found once per mesh.

The elements are halved again and again. An unknown is eliminated with the smallest group that holds
all its elements. Nothing here depends on the kind of element, or on the number of dimensions.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.lanes import WIDTH

LEAF_ELEMENTS = 4


class Group(NamedTuple):
    """A part of the mesh: two earlier groups joined, or a leaf of a few elements."""

    pivots: Ints  # the unknowns eliminated here; a multiple of four, except in the last group
    children: tuple[int, ...]
    elements: Ints  # of a leaf


def dissect(unknowns: Ints, centroids: Floats) -> list[Group]:
    """Groups, children first, for the unknowns 0..n-1 given by element, with -1 for a held one."""
    element, place = np.nonzero(unknowns >= 0)
    flat = unknowns[element, place]
    uses = np.bincount(flat)
    positions = np.column_stack([np.bincount(flat, x[element]) / uses for x in centroids.T])
    directions = _cut_directions(centroids.shape[1])
    groups: list[Group] = []

    def split(elements: Ints) -> tuple[int, Ints, Ints]:
        """The group's index, the unknowns that it shares, and those it leaves to its parent."""
        here = unknowns[elements]
        present, seen = np.unique(here[here >= 0], return_counts=True)
        own, shared = present[seen == uses[present]], present[seen < uses[present]]
        children: tuple[int, ...] = ()
        left_over: tuple[Ints, ...] = ()
        if len(elements) > LEAF_ELEMENTS:
            halves = _halve(here, centroids[elements] @ directions.T)
            children, borders, left_over = zip(*(split(elements[h]) for h in halves), strict=True)
            own, elements = np.intersect1d(own, np.concatenate(borders)), elements[:0]
        own = np.concatenate([_along_the_cut(own, positions), *left_over])
        whole = len(own) - len(own) % WIDTH
        groups.append(Group(own[:whole], children, elements))
        return len(groups) - 1, shared, own[whole:]

    _, _, rest = split(np.arange(len(unknowns)))
    groups[-1] = groups[-1]._replace(pivots=np.append(groups[-1].pivots, rest))
    return groups


def _cut_directions(dimensions: int) -> Floats:
    """Eight in the plane of each two axes, tilted a little so that no elements tie."""
    angles = np.arange(8)[:, None] * np.pi / 8 + 1e-4
    planes = combinations(np.eye(dimensions), 2)
    return np.vstack([np.cos(angles) * a + np.sin(angles) * b for a, b in planes])


def _along_the_cut(own: Ints, positions: Floats) -> Ints:
    """In this order, the part of a cut that a smaller group touches fills few tiles."""
    if not len(own):
        return own
    where = positions[own]
    return own[np.argsort(where[:, np.ptp(where, axis=0).argmax()], kind="stable")]


def _halve(unknowns: Ints, distances: Floats) -> tuple[Ints, Ints]:
    """The straight cut near the middle that severs the fewest unknowns for its balance.

    `distances` is (element, direction).
    """
    count, directions = distances.shape
    by_unknown = np.argsort(unknowns, axis=None)[np.count_nonzero(unknowns < 0) :]
    starts = np.flatnonzero(np.diff(unknowns.ravel()[by_unknown], prepend=-1))
    order = np.argsort(distances, axis=0, kind="stable")
    ranks = np.argsort(order, axis=0)[by_unknown // unknowns.shape[1]]

    def passed(end: np.ufunc) -> Ints:
        """(cut, direction): the unknowns whose first or last element lies before the cut."""
        bins = end.reduceat(ranks, starts) * directions + np.arange(directions)
        return np.bincount(bins.ravel(), minlength=order.size).reshape(order.shape).cumsum(0)

    cuts = np.arange(max(1, count // 3), count - count // 3)
    severed = (passed(np.minimum) - passed(np.maximum))[cuts - 1]
    cost = severed.T / np.sqrt(cuts * (count - cuts))
    direction, best = np.unravel_index(cost.argmin(), cost.shape)
    return order[: cuts[best], direction], order[cuts[best] :, direction]
