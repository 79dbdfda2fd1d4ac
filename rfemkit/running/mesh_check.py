"""The same realisations on a study's mesh and on one of half the element size."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from rfemkit.arrays import Floats
from rfemkit.errors import InputError
from rfemkit.fem.mesh import check_element_count
from rfemkit.fem.refinement import refine
from rfemkit.files.strict_json import plain
from rfemkit.limit_state import Draw, fails
from rfemkit.report.text import Summarised, as_text, sentences, words
from rfemkit.roles import Analysis, FieldGenerator, Site
from rfemkit.running.evaluation import ModelLimitState
from rfemkit.running.model import Model
from rfemkit.running.workers import Workers

SHARE_OF_SD = 0.1  # the mesh error allowed in the mean: it moves beta by this much
SHARE_OF_VALUE = 0.01  # the same when nothing is random


@dataclass(frozen=True, repr=False)
class MeshCheck(Summarised):
    """Pairs are (the study's mesh, the finer one). `fitted_pf` is from a lognormal fit.

    `mean_shift` is the finer mesh's mean less the study's, and `shift_error` its standard error.
    """

    quantity: str
    elements: tuple[int, int]
    element_size: tuple[float, float]
    at_mean: tuple[float, float]
    mean: tuple[float, float] | None
    sd: tuple[float, float] | None
    pf: tuple[float, float] | None
    fitted_pf: tuple[float, float] | None
    mean_shift: float
    shift_error: float
    advised_element_size: float
    warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        return plain(asdict(self))

    def summary(self, *, with_warnings: bool = True) -> str:
        pairs = {k: v for k, v in asdict(self).items() if isinstance(v, tuple)}
        enough = self.advised_element_size >= self.element_size[0]
        advice = (
            "The study's mesh is fine enough."
            if enough
            else f"Use elements of about {self.advised_element_size:.2g}."
        )
        return "\n".join([
            f"{words(self.quantity).capitalize():<26}{'this mesh':>12}{'finer':>12}",
            *(f"  {words(k):<24}{as_text(a):>12}{as_text(b):>12}" for k, (a, b) in pairs.items()),
            f"The mean shifts by {self.mean_shift:.3g} (standard error {self.shift_error:.2g}). "
            f"{advice}",
            *sentences("Warnings", self.warnings if with_warnings else []),
        ])  # fmt: skip


def check_mesh(
    site: Site,
    field: FieldGenerator | None,
    analysis: Analysis,
    draws: Sequence[Draw],
    workers: Workers,
    bar: Any,
) -> MeshCheck:
    """The error is taken to fall in proportion to element size, so it is twice the shift."""
    check_element_count(4 * len(site.mesh), "geometry")
    for name, material in site.materials.items():
        for key, given in material.properties().items():
            if isinstance(given, np.ndarray):
                message = (
                    "element values fit one mesh only, so the mesh cannot be checked with them."
                )
                raise InputError(message, "materials", name, key)
    fine = Model(replace(site, mesh=refine(site.mesh)), field, analysis)
    states = [ModelLimitState(m, workers, bar) for m in (Model(site, field, analysis, fine), fine)]
    random = bool(states[0].variables)
    outcomes = [state.evaluate(draws) if random else [state.at_mean] for state in states]
    values = np.array([[outcome.value for outcome in row] for row in outcomes])
    finite = np.isfinite(values).all(0)
    if finite.sum() < 1 + random:
        raise InputError(
            "the analysis gives no finite values to compare on the two meshes.", "analysis"
        )
    verdicts = np.array(
        [[fails(s, o) for o in row] for s, row in zip(states, outcomes, strict=True)], float
    )
    verdicts, values = verdicts[:, ~np.isnan(verdicts).any(0)], values[:, finite]
    shifts, means = values[1] - values[0], values.mean(1)
    sds = values.std(1, ddof=1) if random else np.zeros(2)
    allowed = SHARE_OF_SD * sds[1] if random else SHARE_OF_VALUE * abs(means[1])
    size, has_pf = math.sqrt(np.median(site.mesh.areas)), random and verdicts.size > 0
    left_out = (
        f"{(~finite).sum()} realisations were infinite or unresolved; the means leave them out."
    )
    return MeshCheck(
        quantity=analysis.quantity,
        elements=(len(site.mesh), 4 * len(site.mesh)),
        element_size=(size, size / 2),
        at_mean=_pair([state.at_mean.value for state in states]),
        mean=_pair(means) if random else None,
        sd=_pair(sds) if random else None,
        pf=_pair(verdicts.mean(1)) if has_pf else None,
        fitted_pf=_fitted(states, values) if has_pf and finite.all() else None,
        mean_shift=float(shifts.mean()),
        shift_error=float(shifts.std() / math.sqrt(len(shifts))),
        advised_element_size=size * min(1.0, float(allowed) / max(2 * abs(shifts.mean()), 1e-300)),
        warnings=[] if finite.all() else [left_out],
    )


def _pair(values: Any) -> tuple[float, float]:
    return float(values[0]), float(values[1])


def _fitted(states: Sequence[ModelLimitState], values: Floats) -> tuple[float, float] | None:
    thresholds = np.array([state.threshold for state in states], float)
    if min(values.min(), thresholds.min(), np.ptp(values, axis=1).min()) <= 0:
        return None
    logs = np.log(values)
    scores = (np.log(thresholds) - logs.mean(1)) / logs.std(1, ddof=1)
    return _pair(ndtr(scores if states[0].fails_below else -scores))
