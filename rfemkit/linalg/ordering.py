"""Nested dissection: the order in which a mesh's unknowns are eliminated, found once per mesh.

The elements are halved again and again. An unknown is eliminated with the smallest group that holds
all its elements. Nothing here depends on the kind of element, or on the number of dimensions.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel
from rfemkit.linalg.lanes import WIDTH

LEAF_ELEMENTS = 4
BORDER = 0.12  # a group's border is eliminated later, and so makes the elements along it cost more


class Dissection(NamedTuple):
    """The groups, each after its two halves."""

    elements: Ints  # in an order in which every group is one run
    spans: Ints  # the start and the end of each group's run
    pivots: Ints  # the unknowns, in the order of elimination
    counts: Ints  # of each group's pivots; a multiple of four, except in the last group


class _Work(NamedTuple):
    """What the halving keeps. An unknown's counts are of its places in elements."""

    unknowns: Ints  # (element, place)
    orders: Ints  # for each direction, the elements of each group in order along it
    uses: Ints  # by unknown, in the whole mesh
    inside: Ints  # by unknown, in the group that is being halved
    passed: Ints  # by unknown, before the cut that is being tried
    owner: Ints  # by unknown, the smallest group so far that holds all its elements
    weights: Floats  # by element
    spare: Ints  # by element


def dissect(unknowns: Ints, centroids: Floats) -> Dissection:
    """For the unknowns 0..n-1, given by element, with -1 for a held one."""
    element, place = np.nonzero(unknowns >= 0)
    flat, count = unknowns[element, place], len(unknowns)
    uses = np.bincount(flat)
    positions = np.column_stack([np.bincount(flat, x[element]) / uses for x in centroids.T])
    orders = np.argsort(_cut_directions(centroids.shape[1]) @ centroids.T, kind="stable")
    given = np.array(unknowns, np.int64, order="C"), orders, uses
    inside, passed, owner = np.zeros((3, len(uses)), int)
    work = _Work(*given, inside, passed, owner, np.zeros(count), np.zeros(count, int))
    spans = np.zeros((2 * count, 2), int)
    spans = spans[: _halve_all(work, spans)]
    children_first = np.lexsort((-spans[:, 0], spans[:, 1]))
    owner, spans = np.argsort(children_first)[work.owner], spans[children_first]
    own, counts = _along_the_cuts(owner, positions), np.bincount(owner, minlength=len(spans))
    pivots, waiting = np.zeros_like(own), np.zeros((len(own), 2), int)
    _in_whole_blocks(own, spans, counts, waiting, pivots)
    return Dissection(orders[0], spans, pivots, counts)


def _cut_directions(dimensions: int) -> Floats:
    """Eight in the plane of each two axes, tilted a little so that no elements tie."""
    angles = np.arange(8)[:, None] * np.pi / 8 + 1e-4
    planes = combinations(np.eye(dimensions), 2)
    return np.vstack([np.cos(angles) * a + np.sin(angles) * b for a, b in planes])


def _along_the_cuts(owner: Ints, positions: Floats) -> Ints:
    """The unknowns by group, and along its cut, so that what a half touches fills few tiles."""
    by_group = np.argsort(owner, kind="stable")
    starts, where = np.flatnonzero(np.diff(owner[by_group], prepend=-1)), positions[by_group]
    extents = np.maximum.reduceat(where, starts) - np.minimum.reduceat(where, starts)
    axis = np.repeat(extents.argmax(1), np.diff(starts, append=len(owner)))
    return by_group[np.lexsort((where[np.arange(len(owner)), axis], owner[by_group]))]


@kernel
def _halve_all(work: _Work, spans: Ints) -> int:
    """Fill `spans` with the whole mesh, its halves, theirs, and so on. Returns their number."""
    spans[0, 1], group, groups = len(work.unknowns), 0, 1
    while group < groups:
        start, end = spans[group, 0], spans[group, 1]
        _tally(work, work.orders[0, start:end], group, 1)
        if end - start > LEAF_ELEMENTS:
            direction, cut = _best_cut(work, start, end)
            _partition(work, start, end, direction, cut)
            spans[groups, 0], spans[groups, 1] = start, start + cut
            spans[groups + 1, 0], spans[groups + 1, 1] = start + cut, end
            groups += 2
        _tally(work, work.orders[0, start:end], group, -1)
        group += 1
    return groups


@inlined
def _tally(work: _Work, elements: Ints, group: int, change: int) -> None:
    """Count a group's unknowns into `inside`, or out of it. It owns those that it holds whole."""
    for element in elements:
        for unknown in work.unknowns[element]:
            if unknown >= 0:
                work.inside[unknown] += change
                if work.inside[unknown] == work.uses[unknown]:
                    work.owner[unknown] = group


@inlined
def _best_cut(work: _Work, start: int, end: int) -> tuple[int, int]:
    """The direction of a straight cut near the middle, and the number of elements before it.

    It has the least of severed unknowns / sqrt(weight before x weight after).
    """
    count, whole = end - start, _weigh(work, work.orders[0, start:end])
    least, best = np.inf, (0, count // 2)
    for direction in range(len(work.orders)):
        severed, before = 0, 0.0
        for cut in range(1, count + 1):
            element = work.orders[direction, start + cut - 1]
            severed, before = severed + _pass(work, element), before + work.weights[element]
            cost = severed * severed / (before * (whole - before))
            if count <= 5 * cut <= 4 * count and cost < least:
                least, best = cost, (direction, cut)
    return best


@inlined
def _weigh(work: _Work, elements: Ints) -> float:
    """Each weighs 1, and more for each unknown on the group's border. Returns the sum."""
    whole, extra = 0.0, BORDER * np.sqrt(len(elements))
    for element in elements:
        work.weights[element] = 1.0
        for unknown in work.unknowns[element]:
            if unknown >= 0 and work.inside[unknown] < work.uses[unknown]:
                work.weights[element] += extra
        whole += work.weights[element]
    return whole


@inlined
def _pass(work: _Work, element: int) -> int:
    """Move the cut past an element. Returns the change in the number of unknowns severed."""
    change = 0
    for unknown in work.unknowns[element]:
        if unknown >= 0:
            passed = work.passed[unknown]
            is_last = passed + 1 == work.inside[unknown]
            change += int(passed == 0) - int(is_last)
            work.passed[unknown] = 0 if is_last else passed + 1
    return change


@inlined
def _partition(work: _Work, start: int, end: int, direction: int, cut: int) -> None:
    """In every order, move the elements before the cut to the front. Weights serve as marks."""
    for element in work.orders[direction, start : start + cut]:
        work.weights[element] = 0.0
    for order in work.orders:
        front = back = 0
        for i in range(start, end):
            if work.weights[order[i]] == 0:
                order[start + front], front = order[i], front + 1
            else:
                work.spare[back], back = order[i], back + 1
        for i in range(back):
            order[start + front + i] = work.spare[i]


@kernel
def _in_whole_blocks(own: Ints, spans: Ints, counts: Ints, waiting: Ints, pivots: Ints) -> None:
    """Each group takes its `own` unknowns, then what its halves left, and leaves any odd ones.

    `waiting` is a stack of the unknowns left, each with the start of the group that left it.
    """
    read = written = top = 0
    for group in range(len(spans)):
        first, bottom = written, top
        while bottom and waiting[bottom - 1, 1] >= spans[group, 0]:
            bottom -= 1
        for _ in range(counts[group]):
            pivots[written], written, read = own[read], written + 1, read + 1
        for i in range(bottom, top):
            pivots[written], written = waiting[i, 0], written + 1
        odd = (written - first) % WIDTH if group < len(spans) - 1 else 0
        written, top = written - odd, bottom + odd
        for i in range(odd):
            waiting[bottom + i, 0], waiting[bottom + i, 1] = pivots[written + i], spans[group, 0]
        counts[group] = written - first
