"""Nested dissection: the order in which a mesh's unknowns are eliminated, found once per mesh.

The elements are halved again and again. An unknown is eliminated in the smallest group that holds
all its elements. Each group is a dense *front*: its own unknowns (the pivots), then those it shares
with the rest of the mesh.
"""

from typing import NamedTuple

import numpy as np

from rfemkit.arrays import Floats, Ints
from rfemkit.fem.lanes import WIDTH

LEAF_ELEMENTS = 4
CUT_DIRECTIONS = np.array([[1, 1e-4], [1e-4, 1], [1, 1], [1, -1]])


class Fronts(NamedTuple):
    """The fronts, children first. Arrays named `*_start` cut the array of that name by front."""

    size: Ints
    pivots: Ints
    children: Ints  # (front, 2); -1 for a leaf
    row_start: Ints
    rows: Ints  # equations, padded to whole lanes with the spare one
    parent_rows: Ints  # where each shared row lies in the parent's front
    element_start: Ints
    elements: Ints
    element_rows: Ints  # (element, 16): where each unknown lies in its leaf; -1 if held
    work_start: Ints  # where the dense front lies in the work array; last, that array's length
    factor_start: Ints


class _Group(NamedTuple):
    own: Ints
    shared: Ints
    children: tuple[int, int]
    elements: Ints
    slot: tuple[int, int]  # depth and side: groups of one slot are never in memory together


def dissect(unknowns: Ints, centroids: Floats) -> tuple[Ints, Fronts]:
    """Order the unknowns 0..n-1, given per element as (element, 16) with -1 for a held one.

    Returns each unknown's equation, with the spare equation n at index -1, and the fronts.
    """
    count = int(unknowns.max()) + 1
    uses = np.bincount(unknowns[unknowns >= 0], minlength=count)
    groups: list[_Group] = []

    def split(elements: Ints, slot: tuple[int, int]) -> int:
        here = unknowns[elements]
        present, seen = np.unique(here[here >= 0], return_counts=True)
        own, shared = present[seen == uses[present]], present[seen < uses[present]]
        children = (-1, -1)
        if len(elements) > LEAF_ELEMENTS:
            first, second = _halve(here, centroids[elements])
            depth = slot[0] + 1
            children = split(elements[first], (depth, 0)), split(elements[second], (depth, 1))
            own = np.intersect1d(own, np.concatenate([groups[c].shared for c in children]))
            elements = elements[:0]
        groups.append(_Group(own, shared, children, elements, slot))
        return len(groups) - 1

    split(np.arange(len(unknowns)), (0, 0))
    equation = np.full(count + 1, count)
    equation[np.concatenate([group.own for group in groups])] = np.arange(count)
    return equation, _lay_out(groups, equation, unknowns)


def _halve(unknowns: Ints, centroids: Floats) -> tuple[Ints, Ints]:
    """The straight cut near the middle that severs the fewest unknowns for its balance."""
    count = len(unknowns)
    element, place = np.nonzero(unknowns >= 0)
    present, local = np.unique(unknowns[element, place], return_inverse=True)
    cuts = np.arange(max(1, count // 3), count - count // 3)
    candidates = []
    for direction in CUT_DIRECTIONS:
        order = np.argsort(centroids @ direction, kind="stable")
        rank = np.argsort(order)[element]
        first, last = np.full(len(present), count), np.zeros(len(present), int)
        np.minimum.at(first, local, rank)
        np.maximum.at(last, local, rank)
        severed = np.cumsum(
            np.bincount(first, minlength=count) - np.bincount(last, minlength=count)
        )
        cost = severed[cuts - 1] / np.sqrt(cuts * (count - cuts))
        candidates.append((cost.min(), cuts[cost.argmin()], order))
    _, cut, order = min(candidates, key=lambda candidate: candidate[0])
    return order[:cut], order[cut:]


def _starts(lengths: list[int]) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _lay_out(groups: list[_Group], equation: Ints, unknowns: Ints) -> Fronts:
    rows = [np.sort(equation[np.concatenate([group.own, group.shared])]) for group in groups]
    padded = [-(-len(front) // WIDTH) * WIDTH for front in rows]
    row_start = _starts(padded)
    all_rows = np.full(row_start[-1], equation[-1], np.uint32)
    parent_rows = np.zeros(row_start[-1], np.uint32)
    element_rows = np.full(unknowns.shape, -1, np.int32)
    room: dict[tuple[int, int], int] = {}
    stored = []
    for index, (group, front, width) in enumerate(zip(groups, rows, padded, strict=True)):
        all_rows[row_start[index] :][: len(front)] = front
        for child in group.children if group.children[0] >= 0 else ():
            parent_rows[row_start[child] :][: len(rows[child])] = np.searchsorted(
                front, rows[child]
            )
        here = unknowns[group.elements]
        element_rows[group.elements] = np.where(
            here < 0, -1, np.searchsorted(front, equation[here])
        )
        room[group.slot] = max(room.get(group.slot, 0), width**2)
        stored.append(
            WIDTH * sum(min(end, len(group.own)) for end in range(WIDTH, width + 1, WIDTH))
        )
    slot_start = dict(zip(room, _starts(list(room.values())), strict=False))
    return Fronts(
        size=np.array([len(front) for front in rows]),
        pivots=np.array([len(group.own) for group in groups]),
        children=np.array([group.children for group in groups]),
        row_start=row_start,
        rows=all_rows,
        parent_rows=parent_rows,
        element_start=_starts([len(group.elements) for group in groups]),
        elements=np.concatenate([group.elements for group in groups]),
        element_rows=element_rows,
        work_start=np.array([*(slot_start[group.slot] for group in groups), sum(room.values())]),
        factor_start=_starts(stored),
    )
