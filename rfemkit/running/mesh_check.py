"""The same realisations on a study's mesh and on one of half the element size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.limit_state import Draw, fails
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.contracts.site import Site
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.fem.refinement import refine
from rfemkit.running.evaluation import ModelLimitState
from rfemkit.running.model import Model
from rfemkit.running.progress import Progress
from rfemkit.running.workers import Workers
from rfemkit.sampling.random_properties import Finer

SHARE_OF_SD = 0.1  # the mesh error allowed in the mean: it moves beta by this much
SHARE_OF_VALUE = 0.01  # the same when nothing is random


@dataclass(frozen=True, repr=False)
class MeshComparison:
    """The plain record of a mesh check. `rfemkit.api.mesh_check.MeshCheck` explains each field."""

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


def check_mesh(
    site: Site,
    field: FieldGenerator | None,
    analysis: Analysis,
    draws: Sequence[Draw],
    workers: Workers,
    bar: Progress,
) -> MeshComparison:
    """The error is taken to fall in proportion to element size, so it is twice the shift."""
    with at("geometry"):
        refinement = refine(site.mesh)
    for name, material in site.materials.items():
        for key, given in material.properties().items():
            if isinstance(given, np.ndarray):
                message = (
                    "element values fit one mesh only, so the mesh cannot be checked with them."
                )
                raise InputError(message, "materials", name, key)
    fine = Model(replace(site, mesh=refinement.mesh), field, analysis, variant="finer")
    coarse = Model(site, field, analysis, finer=Finer(fine.sampler.properties, refinement))
    states = [ModelLimitState(model, workers, bar) for model in (coarse, fine)]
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
    size, has_pf = site.mesh.element_size, random and verdicts.size > 0
    left_out = (
        f"{(~finite).sum()} realisations were infinite or unresolved; the means leave them out."
    )
    return MeshComparison(
        quantity=analysis.quantity,
        elements=(len(site.mesh), len(refinement.mesh)),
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
