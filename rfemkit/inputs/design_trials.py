"""The studies that a design tries."""

from collections.abc import Iterator
from contextlib import contextmanager

from rfemkit.core.errors import InputError
from rfemkit.inputs.settings import describe
from rfemkit.inputs.study import StudyInputs, study_at
from rfemkit.inputs.survival import past_studies


def trial_study(study: StudyInputs, value: float) -> StudyInputs:
    """The study with its design's key at this value, and no design."""
    assert study.design is not None
    trial = study_at(study, {study.design.key: value, "design": None})
    for index, (own, past) in enumerate(zip(past_studies(trial), past_studies(study), strict=True)):
        if _actions(own) != _actions(past):
            raise InputError(
                f"{study.design.key} would change what the ground stood, too. Set it in this "
                "entry, to the value that it had then.",
                "survived",
                index,
            )
    return trial


def _actions(past: StudyInputs) -> object:
    return describe([past.geometry, past.water, past.loads, past.analysis.failure_threshold(None)])


@contextmanager
def at_trial(study: StudyInputs, value: float) -> Iterator[None]:
    """Add the design's trial to any InputError raised inside."""
    assert study.design is not None
    try:
        yield
    except InputError as error:
        where = f"(In the design, at {study.design.key} = {value:g}.)"
        raise InputError(f"{error.message} {where}", *error.place) from None
