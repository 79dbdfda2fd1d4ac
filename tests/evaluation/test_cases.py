"""Any number of cases can share one study's mesh and random numbers."""

import pytest

from helpers.studies import changed, lognormal, slope
from rfemkit.contracts.limit_state import Case, Draws
from rfemkit.evaluation.limit_state import ModelLimitState, RunContext
from rfemkit.evaluation.parallel.progress import progress_bar
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.study_model import add_case, model_of


def test_a_case_has_the_same_soil_and_its_own_threshold_and_log():
    study = slope(5, soil={"cohesion": lognormal(50, 0.4)}, field={"theta": 10})
    model, heavy = model_of(study), Case("cases", 0)
    add_case(model, heavy, changed(study, soil={"unit_weight": 40}, analysis__threshold=1.3))
    with Workers(1) as workers, progress_bar(False) as bar:
        state = ModelLimitState(model, RunContext(workers, bar))
        case = state.variant(heavy)
        own, other = ([one.value for one in s.evaluate(Draws(0, 0, 4))] for s in (state, case))
    assert other == pytest.approx([value / 2 for value in own], rel=0.003)
    assert max(own) > 1.05 * min(own)
    assert (state.threshold, case.threshold, case.dimension) == (1, 1.3, state.dimension)
    assert (state.log.count, case.log.count, state.pasts()) == (4, 4, [])
