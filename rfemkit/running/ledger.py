"""One run's outcomes in a store, filed under the points that they were evaluated at.

A method is deterministic, so on a second run it asks for the same points, and is answered from here
until it passes where it stopped.
"""

import hashlib
from collections.abc import Sequence

import numpy as np

from rfemkit.errors import InputError
from rfemkit.fem.mesh import Mesh
from rfemkit.limit_state import Draw, Point, Uniform
from rfemkit.outcome import Outcome
from rfemkit.running.packing import pack
from rfemkit.running.store import Store


class Ledger:
    """The part of a store that belongs to one run: the study's, or one point of its sweep."""

    def __init__(self, store: Store, run: int, mesh: Mesh) -> None:
        self._store, self._run = store, run
        stored = store.read(run, "mesh")
        if stored is None and store.writing:
            store.write({(run, "mesh"): mesh})
        elif pack(stored) != pack(mesh):
            raise InputError(
                f"{store.folder} holds a study on a different mesh. Name another folder.", "out"
            )

    def find(self, point: Point, want: str) -> Outcome | None:
        return self._store.outcome(self._run, _key(point, want))

    def add(self, points: Sequence[Point], want: str, outcomes: Sequence[Outcome]) -> None:
        if self._store.writing:
            self._store.add_outcomes(self._run, [_key(point, want) for point in points], outcomes)


def _key(point: Point, want: str) -> str:
    if isinstance(point, Draw):
        return f"{want} draw {point.seed} {point.index}"
    kind, numbers = ("uniform", point.values) if isinstance(point, Uniform) else ("normals", point)
    return f"{want} {kind} {hashlib.sha256(np.asarray(numbers, float).tobytes()).hexdigest()[:32]}"
