"""One run's outcomes in a store, filed under the points that they were evaluated at.

A method is deterministic, so on a second run it asks for the same points, and is answered from here
until it passes where it stopped. Before old outcomes are mixed with new ones, the model must show
that it still gives them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

from rfemkit.contracts.limit_state import Point
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request, Status, Want
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.reproducibility import (
    agrees,
    changed_versions,
    draw_fingerprint,
    function_digest,
    in_words,
    likely_cause,
    same_draws,
    spot_checks,
)
from rfemkit.mesh.plane import Mesh, same_but_for_numbering
from rfemkit.storage.store import ModelSignature, Slot, Store


class OutcomeCache:
    """The part of a store that belongs to one model. `versions` are those running now."""

    def __init__(self, store: Store, slot: Slot, versions: Mapping[str, str]) -> None:
        self._store, self._slot, self._versions = store, slot, versions
        self._fingerprint = store.fingerprint(slot)
        self._then = self._recorded_versions() or versions
        self._upgraded = bool(changed_versions(self._then, versions))
        self._confirmed = not (store.writing and self._upgraded)

    def _recorded_versions(self) -> Mapping[str, str] | None:
        if self._fingerprint:
            return self._fingerprint["versions"]
        if result := self._store.result(self._slot):
            return result.result.versions
        identity = self._store.identity(self._slot)
        return identity["versions"] if identity else None

    def of_variant(self, variant: str) -> "OutcomeCache":
        """The part that belongs to another model of the same run."""
        return OutcomeCache(self._store, self._slot.within(variant), self._versions)

    def mesh(self, mesh: Mesh) -> Mesh:
        """The mesh to run on. If an upgrade only numbers it differently, it is the stored one."""
        stored = self._store.mesh(self._slot)
        if stored is None:
            self._store.save_mesh(self._slot, mesh)
            return mesh
        comparable = replace(mesh, notes=stored.notes)
        if mesh.dim == stored.dim == 2 and not stored.curves:  # format 1 kept none
            comparable = replace(comparable, curves={})
        if self._store.codec.encode(stored) != self._store.codec.encode(comparable):
            if self._upgraded and same_but_for_numbering(stored, comparable):
                return stored
            cause = f" {likely_cause(self._then, self._versions)}" if self._upgraded else ""
            self._refuse(f"{self._store.folder} holds a study on a different mesh.{cause}")
        return mesh

    def begin(self, model: Model, at_mean: Outcome) -> None:
        """Compare the model's mean and its draws with those recorded, which costs no solve."""
        if not self._store.writing:
            return
        brief = Outcome(at_mean.status, at_mean.value, at_mean.resolution)
        self._new_fingerprint: ModelSignature = {
            "versions": self._versions,
            "at_mean": brief,
            "draw": draw_fingerprint(model),
            "functions": function_digest(model.sampler),
        }
        if not self._store.has_outcomes(self._slot):  # there is nothing to be mixed with
            self._fingerprint = None
            self.confirm()
        elif self._fingerprint is None:  # as in format 1
            self._confirmed = False
        elif self._fingerprint.get("functions", "") != self._new_fingerprint["functions"]:
            cause = "a function of position gave other values there"
            self._refuse(f"{self._store.folder} holds a different study: {cause}.")
        elif not agrees(self._fingerprint["at_mean"], at_mean, None):
            self._refuse_outcome("at mean properties it", self._fingerprint["at_mean"], at_mean)
        elif not same_draws(self._fingerprint["draw"], model):
            self._refuse_resuming("the same seed now draws different fields")

    def recall(self, model: Model, points: Sequence[Point], request: Request) -> dict[int, Outcome]:
        """The stored outcomes, by their place in `points`. A run tries an error again."""
        known = {}
        for index, point in enumerate(points):
            found = self._store.outcome(self._slot, point, request.want)
            if found and not (found.status is Status.ERROR and self._store.writing):
                known[index] = found
        if known and not self._confirmed:
            places = list(known)
            chosen = [places[i] for i in spot_checks(list(known.values()))]
            again = model.evaluate([points[i] for i in chosen], request)
            for index, outcome in zip(chosen, again, strict=True):
                if not agrees(known[index], outcome, request.threshold):
                    self._refuse_outcome("one realisation", known[index], outcome)
            self.confirm()
        return known

    def add(self, points: Sequence[Point], want: Want, outcomes: Sequence[Outcome]) -> None:
        if self._store.writing:
            self._store.add_outcomes(self._slot, points, want, outcomes)

    def confirm(self) -> None:
        """Record that the stored outcomes, or all that this run used, are this model's."""
        self._confirmed = True
        if self._fingerprint is None:
            self._fingerprint = self._new_fingerprint
            self._store.save_fingerprint(self._slot, self._fingerprint)

    def _refuse_outcome(self, what: str, then: Outcome, now: Outcome) -> NoReturn:
        self._refuse_resuming(f"{what} gave {in_words(then)}, and gives {in_words(now)}")

    def _refuse_resuming(self, fault: str) -> NoReturn:
        cause = likely_cause(self._then, self._versions)
        self._refuse(f"the run in {self._store.folder} cannot be resumed: {fault}. {cause}")

    def _refuse(self, text: str) -> NoReturn:
        remedy = "To start again, name another folder."
        raise InputError(f"{text} {remedy}", "out", code="store_mismatch")
