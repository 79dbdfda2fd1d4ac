"""Refusing a study whose answer would mislead. A replay of a stored result is never vetted."""

from rfemkit.contracts.analysis import Vets
from rfemkit.core.errors import at
from rfemkit.core.outcome import Outcome
from rfemkit.core.threads import one_thread
from rfemkit.running.model import Model


def vet(model: Model, at_mean: Outcome) -> None:
    """Raise InputError before the method starts, in a run and in a check alike."""
    _vet_analysis(model, at_mean)
    for index, past in enumerate(model.pasts):
        with at("survived", index):
            _vet_analysis(past, past.solve_mean())


def _vet_analysis(model: Model, at_mean: Outcome) -> None:
    if isinstance(model.prepared, Vets):
        with one_thread():
            model.prepared.vet(model.mean_realisation(), at_mean)
