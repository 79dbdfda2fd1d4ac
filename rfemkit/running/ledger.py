"""One run's outcomes in a store, filed under the points that they were evaluated at.

A method is deterministic, so on a second run it asks for the same points, and is answered from here
until it passes where it stopped. Before old outcomes are mixed with new ones, the model must show
that it still gives them.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np

from rfemkit.errors import InputError
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.renumbering import same_but_for_numbering
from rfemkit.limit_state import Draw, Point, Uniform
from rfemkit.outcome import Outcome, Request, Status
from rfemkit.running import agreement
from rfemkit.running.model import Model
from rfemkit.running.packing import pack
from rfemkit.running.store import Store


class Ledger:
    """The part of a store that belongs to one run: the study's, or one point of its sweep.

    `versions` are those of the software that is running now.
    """

    def __init__(self, store: Store, run: int, versions: Mapping[str, str]) -> None:
        self._store, self._run, self._versions = store, run, versions
        self._fingerprint = store.read(run, "fingerprint")
        earliest = self._fingerprint or store.read(run, "result") or store.read(run, "identity")
        self._then: Mapping[str, str] = earliest["versions"] if earliest else versions
        self._upgraded = bool(agreement.changed_versions(self._then, versions))
        self._confirmed = not (store.writing and self._upgraded)

    def mesh(self, mesh: Mesh) -> Mesh:
        """The mesh to run on. If an upgrade only numbers it differently, it is the stored one."""
        stored = self._store.read(self._run, "mesh")
        if stored is None:
            self._store.write({(self._run, "mesh"): mesh})
        elif pack(stored) != pack(mesh):
            if self._upgraded and same_but_for_numbering(stored, mesh):
                return stored
            cause = f" {agreement.likely_cause(self._then, self._versions)}" * self._upgraded
            raise InputError(
                f"{self._store.folder} holds a study on a different mesh.{cause} To start again, "
                "name another folder.",
                "out",
            )
        return mesh

    def begin(self, model: Model, at_mean: Outcome) -> None:
        """Compare the model's mean and its draws with those recorded, which costs no solve."""
        if not self._store.writing:
            return
        brief = Outcome(at_mean.status, at_mean.value, at_mean.resolution)
        self._new_fingerprint = {
            "versions": self._versions,
            "at_mean": brief,
            "draw": agreement.draw_fingerprint(model),
        }
        if not self._store.has_outcomes(self._run):  # there is nothing to be mixed with
            self._fingerprint = None
            self.confirm()
        elif self._fingerprint is None:  # as in format 1
            self._confirmed = False
        elif not agreement.agrees(self._fingerprint["at_mean"], at_mean, None):
            self._refuse_outcome("at mean properties it", self._fingerprint["at_mean"], at_mean)
        elif not agreement.same_draws(self._fingerprint["draw"], model):
            self._refuse("the same seed now draws different fields")

    def recall(self, model: Model, points: Sequence[Point], request: Request) -> dict[int, Outcome]:
        """The stored outcomes, by their place in `points`. A run tries an error again."""
        known = {}
        for index, point in enumerate(points):
            found = self.find(point, request.want)
            if found and not (found.status is Status.ERROR and self._store.writing):
                known[index] = found
        if known and not self._confirmed:
            places = list(known)
            chosen = [places[i] for i in agreement.witnesses(list(known.values()))]
            again = model.evaluate([points[i] for i in chosen], request)
            for index, outcome in zip(chosen, again, strict=True):
                if not agreement.agrees(known[index], outcome, request.threshold):
                    self._refuse_outcome("one realisation", known[index], outcome)
            self.confirm()
        return known

    def find(self, point: Point, want: str) -> Outcome | None:
        found = self._store.outcome(self._run, _key(point, want))
        # Format 1 filed a uniform soil under one key, whether it was conditioned or not.
        if found or isinstance(point, Draw) or (isinstance(point, Uniform) and self._store.writing):
            return found
        return self._store.outcome(self._run, _key_in_format_1(point, want))

    def add(self, points: Sequence[Point], want: str, outcomes: Sequence[Outcome]) -> None:
        if self._store.writing:
            self._store.add_outcomes(self._run, [_key(point, want) for point in points], outcomes)

    def confirm(self) -> None:
        """Record that the stored outcomes, or all that this run used, are this model's."""
        self._confirmed = True
        if self._fingerprint is None:
            self._fingerprint = self._new_fingerprint
            self._store.write({(self._run, "fingerprint"): self._fingerprint})

    def _refuse_outcome(self, what: str, then: Outcome, now: Outcome) -> NoReturn:
        self._refuse(f"{what} gave {agreement.in_words(then)}, and gives {agreement.in_words(now)}")

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(
            f"the run in {self._store.folder} cannot be resumed: {fault}. "
            f"{agreement.likely_cause(self._then, self._versions)} To start again, name another "
            "folder.",
            "out",
        )


def _key(point: Point, want: str) -> str:
    """Numbers are rounded, so that the last digits of a library's arithmetic do not matter."""
    if isinstance(point, Draw):
        return f"{want} draw {point.seed} {point.index}"
    if isinstance(point, Uniform):
        kind = "conditioned" if point.conditioned else "unconditioned"
        return f"{want} {kind} {_digest([float(f'{value:.12g}') for value in point.values])}"
    return f"{want} rounded {_digest(np.round(point, 10) + 0.0)}"


def _key_in_format_1(point: Uniform | np.ndarray, want: str) -> str:
    kind, numbers = ("uniform", point.values) if isinstance(point, Uniform) else ("normals", point)
    return f"{want} {kind} {_digest(numbers)}"


def _digest(numbers: Sequence[float] | np.ndarray) -> str:
    return hashlib.sha256(np.asarray(numbers, float).tobytes()).hexdigest()[:32]
