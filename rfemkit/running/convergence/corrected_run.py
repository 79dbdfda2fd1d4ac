"""Any method, run so that its figures are those of the soil and not of a mesh.

The method sees outcomes that are corrected, mode by mode. It first runs under the corrections found
at the mean. The realisations that it meets near failure are then solved on finer meshes, and it
runs again under what those show, until it meets no mode that changes the correction.
"""

from dataclasses import replace
from typing import NamedTuple

from rfemkit.contracts.mesh_correction import MeshCorrection
from rfemkit.contracts.method import Estimate, HasPilot, Method
from rfemkit.running.convergence import figures
from rfemkit.running.convergence.calibration import Calibration
from rfemkit.running.convergence.mode_search import ModesAtMean
from rfemkit.running.convergence.sensitivity import Sensitivity, sensitivity_of
from rfemkit.running.corrector import Corrector, Remembered
from rfemkit.running.evaluation import ModelLimitState
from rfemkit.running.model import Model

AT_MEAN_ERROR = 0.01
MOST_PASSES = 4
UNCHANGED = 0.12  # of the error that is allowed in the margin
MOVABLE = 0.25  # of the spread: a change by which an estimate is moved, and not found again
RARE = 2.0  # the reliability index beyond which ordinary realisations are measured too


class CorrectedRun(NamedTuple):
    """The estimate; the limit state that gave it; and the solves of the run, on every mesh."""

    estimate: Estimate
    limit_state: ModelLimitState
    solves: int


def run_corrected(method: Method, model: Model, plain: ModelLimitState) -> CorrectedRun:
    """`plain` is the limit state on the study's mesh, which makes the finer solves."""
    plain.pasts()  # which lets it evaluate, whatever the method makes of them
    stand_in, remembered = plain.stand_in("gradients"), Remembered()
    evaluate, target = stand_in or plain.evaluate, getattr(method, "at_mean_error", AT_MEAN_ERROR)
    at_mean = ModesAtMean(plain, model, evaluate, target)
    if limit := at_mean.limit():
        plain.threshold = plain.threshold_for(limit[0])
    calibration = Calibration(plain, evaluate, at_mean, getattr(method, "seed", None) or 0)
    sensitivity: Sensitivity | None = None
    for done in range(MOST_PASSES):
        corrector = Corrector(calibration.correction(), remembered)
        state = plain.corrected_by(corrector)
        pilot = method.pilot if done == 0 and isinstance(method, HasPilot) else None
        estimate = (pilot or method.run)(state)
        if state.statuses.total() and not corrector.nearest():
            state.sight_plain_draws()
        if corrector.nearest():
            sensitivity = sensitivity_of(estimate, plain, corrector, method)
            calibration.learn(corrector, sensitivity, may_rerun=done < MOST_PASSES - 2)
            if done == 0 and sensitivity.beta > RARE and (pilot or estimate.mean is not None):
                calibration.learn_from_plain_draws()
        if not pilot and _is_settled(
            estimate, corrector.correction, calibration, sensitivity, done
        ):
            break
    estimate = replace(estimate, correction=corrector.correction if state.rows else None)
    estimate = figures.with_mean(estimate, at_mean, target, has_stand_in=stand_in is not None)
    if sensitivity is not None:
        estimate = figures.with_mesh_error(estimate, calibration, sensitivity)
    state.slivers += plain.slivers
    return CorrectedRun(estimate, state, remembered.solves + plain.statuses.total() + 1)


def _is_settled(
    estimate: Estimate,
    used: MeshCorrection,
    calibration: Calibration,
    sensitivity: Sensitivity | None,
    done: int,
) -> bool:
    """Whether another pass would change nothing. Later passes ask less, so that they end."""
    if sensitivity is None or calibration.fault():
        return True
    change = abs(calibration.change_from(used))
    if figures.can_move(estimate) and change <= MOVABLE * sensitivity.spread:
        return True
    allowed = min(sensitivity.allowed_shift, 0.1 * sensitivity.spread)
    return change <= UNCHANGED * allowed * (1 + 2 * done)
