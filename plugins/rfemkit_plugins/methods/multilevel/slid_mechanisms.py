"""The mechanism library, slid along a strip: a surrogate of the margin of any length.

A mechanism between a window's fixed ends is admissible wherever it fits, and so is its mirror
image. What the local variables do to it is one convolution. What the common variables do is the
same all along. So strips and draws of the common variables are worked out apart, and then paired.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import Reach
from rfemkit.plugin import Bools, Floats, Ints
from rfemkit_plugins.methods.multilevel.mechanism_library import (
    MechanismModel,
    change_of_margin,
    sums_of,
)

IDLE = 0.01  # the share of a mechanism's weights that may lie past a fixed end


class Stretch(NamedTuple):
    """The first `slices` of the strip. It ends as the solid does, or else at a fixed end."""

    slices: int
    has_far_end: bool = False


class Candidates(NamedTuple):
    """The few slides that may govern one stretch, each as (strip, candidate, ...)."""

    mechanisms: Ints
    starts: Ints
    sums: Floats  # the three of `sums_of`, from the local variables

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        return cls(*(np.concatenate(own) for own in zip(*parts, strict=True)))


class SlidMechanisms:
    """Mechanism k + K is the mirror image of the `model`'s mechanism k, of K."""

    def __init__(self, model: MechanismModel, reach: Reach) -> None:
        self._model, self._reach, count = model, reach, len(model.margins)
        self._margins = np.tile(model.margins + model.offsets, 2)
        self._weights: dict[int, Floats] = {}
        activity = np.zeros((2 * count, reach.window))
        for index in np.flatnonzero(reach.is_local).tolist():
            own = model.linearisations[index].coefficients.reshape(count, reach.window, -1)
            self._weights[index] = np.concatenate([own, own[:, ::-1]])
            typical = np.abs(np.tile(model.linearisations[index].constants, 2))[:, None]
            by_slice = np.abs(self._weights[index]).sum(2)
            activity += typical * by_slice / np.maximum(by_slice.sum(1, keepdims=True), 1e-300)
        activity = (activity + 1e-300) / (activity + 1e-300).sum(1, keepdims=True)
        self._first = (activity.cumsum(1) <= IDLE).sum(1)
        self._last = (activity.cumsum(1) < 1 - IDLE).sum(1)
        self.middles: Floats = activity @ (np.arange(reach.window) + 0.5)  # in slices

    def stored(self, mechanisms: Ints) -> Ints:
        """The library's own, of which each is either a copy or the mirror image."""
        return mechanisms % len(self._model.margins)

    def common_sums(self, properties: Mapping[int, Floats]) -> Floats:
        """(draw, year, mechanism, sum), from each common variable's (draw, year, element)."""
        model, changes, forms = self._model, [], []
        for index, own in properties.items():
            one = model.linearisations[index]
            summed = one.coefficients.reshape(len(model.margins), -1, own.shape[-1]).sum(1)
            changes.append(one.feature(own) @ summed.T - one.constants)
            forms.append(one.form)
        nothing = np.zeros((1, 1, len(model.margins)))
        sums = np.broadcast_arrays(nothing, *sums_of(forms, changes))[1:]
        return np.tile(np.stack(sums, -1), (1, 1, 2, 1))

    def candidates(
        self, properties: Mapping[int, Floats], stretches: Sequence[Stretch], typical: Floats
    ) -> list[Candidates]:
        """In one strip, for each stretch: what governs under each of some `typical` common sums."""
        model, reach, each = self._model, self._reach, np.arange(len(self._margins))
        forms = [model.forms[index] for index in self._weights]
        changes = [
            reach.slid(one.feature(properties[index]), weights) - np.tile(one.constants, 2)
            for index, weights in self._weights.items()
            for one in [model.linearisations[index]]
        ]
        sums = sums_of(forms, changes)
        along = change_of_margin([own + typical[0, :, k] for k, own in enumerate(sums)])
        found = []
        for stretch in stretches:
            rows = np.where(self._fits(stretch), along, np.inf).argmin(0)
            best = np.column_stack([np.broadcast_to(own, along.shape)[rows, each] for own in sums])
            margins = self._margins + change_of_margin(np.moveaxis(best + typical, -1, 0))
            chosen = margins.argmin(1)
            found.append(
                Candidates(chosen[None], reach.starts[rows[chosen]][None], best[chosen][None])
            )
        return found

    def _fits(self, stretch: Stretch) -> Bools:
        """(start, mechanism). A slide may run on past a smooth end, into the mirrored ground."""
        reach, starts = self._reach, self._reach.starts[:, None]
        near = reach.is_smooth[0] | (starts + self._first >= 0)
        far = (stretch.has_far_end and reach.is_smooth[1]) | (starts + self._last < stretch.slices)
        return np.asarray(near & far)

    def paired(self, candidates: Candidates, common: Floats) -> tuple[Floats, Ints]:
        """The margin of each strip under each common draw, and the candidate that gives it."""
        least = np.full((len(candidates.mechanisms), len(common)), np.inf)
        governing = np.zeros(least.shape, np.int8)
        by_mechanism = np.ascontiguousarray(
            common.transpose(1, 3, 2, 0)
        )  # year, sum, mechanism, draw
        for place, mechanisms in enumerate(candidates.mechanisms.T):
            rows = np.flatnonzero((candidates.mechanisms[:, :place] != mechanisms[:, None]).all(1))
            local, own = candidates.sums[rows, place].T[..., None], mechanisms[rows]
            changes = [change_of_margin(local + year[:, own]) for year in by_mechanism]
            margins = self._margins[own, None] + np.min(changes, 0)
            governing[rows] = np.where(margins < least[rows], place, governing[rows])
            least[rows] = np.minimum(margins, least[rows])
        return least, governing
