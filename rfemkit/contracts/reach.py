"""A long solid, as a method that solves it in windows sees it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rfemkit.core.arrays import Floats, Ints


class Reach(ABC):
    """The ground along a solid, in slices of one thickness. No part of it is promised.

    Its fields are drawn on a strip from z = 0. Past any soundings the ground is alike everywhere,
    so the strip may be shorter than the solid, and its last slices then stand for the rest. Every
    soil variable has its values slice by slice, in the window's order.

    Attributes
    ----------
    length, step
        The solid's length, and the thickness of a slice.
    is_smooth
        For each end, whether it is a plane of symmetry, and not fixed.
    window, slices, tail, total
        The number of slices in a window, in the strip, in its last part, and in the solid.
    names, is_local
        Each variable's name, and whether it varies along z. The others are common to all of it.
    is_measured
        Whether soundings bear on any variable.
    dimension
        How many standard normals make one strip.
    """

    length: float
    step: float
    is_smooth: tuple[bool, bool]
    window: int
    slices: int
    tail: int
    total: int
    names: Sequence[str]
    is_local: Sequence[bool]
    is_measured: bool
    dimension: int

    @abstractmethod
    def gaussians(self, normals: Floats) -> list[Floats]:
        """Each variable's field, as (slice, element). One number is shaped (1, 1)."""

    @abstractmethod
    def later_years(self, normals: Floats) -> Floats:
        """As `LimitState.later_years_at`."""

    @abstractmethod
    def gaussians_of_mean(self) -> list[Floats]:
        """The fields that put every property at its mean, given the soundings."""

    @abstractmethod
    def by_normals(self, weights: Sequence[Floats]) -> Floats:
        """The transpose of `gaussians`."""

    @abstractmethod
    def property_from(self, index: int, gaussians: Floats) -> Floats:
        """As `LimitState.property_from`, for a variable's `gaussians` (..., slice, element)."""

    @abstractmethod
    def variances(self, weights: Sequence[Floats]) -> Floats:
        """(start, sum): of some sums of the variables' `weights` times their fields.

        Each variable's weights are (sum, window, element), and a common variable's are zero.
        """

    @property
    def starts(self) -> Ints:
        """The first slice of every window that overlaps the strip."""
        return np.arange(1 - self.window, self.slices)

    @property
    def longer(self) -> int:
        """The slices in the longer window that tests the usual one."""
        return 2 * self.window if any(self.is_smooth) else min(2 * self.window, self.total)

    def slices_from(self, start: int, count: int) -> Ints:
        """Past either end, the strip is mirrored."""
        places = np.arange(start, start + count) % (2 * self.slices)
        return np.minimum(places, 2 * self.slices - 1 - places)

    def slid(self, values: Floats, weights: Floats) -> Floats:
        """Sums of `weights` (sum, window, element) times `values` (..., slice, element).

        They are shaped (..., start, sum), with the window at each of `starts`.
        """
        padded = values[
            ..., self.slices_from(1 - self.window, self.slices + 2 * self.window - 2), :
        ]
        each = values.shape[-1]
        rows = padded.reshape(*values.shape[:-2], -1)
        windows = sliding_window_view(rows, self.window * each, axis=-1)[..., ::each, :]
        sums = windows.reshape(-1, self.window * each) @ weights.reshape(len(weights), -1).T
        return np.asarray(sums.reshape(*windows.shape[:-1], -1))

    def placed(self, weights: Floats, start: int) -> Floats:
        """A window's `weights` on the whole strip, from one `start`."""
        found = np.zeros((self.slices, weights.shape[1]))
        np.add.at(found, self.slices_from(start, len(weights)), weights)
        return found
