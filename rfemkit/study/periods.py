"""Whether a study's period names what can be drawn anew each year."""

from rfemkit.contracts.property_groups import WATER, Place
from rfemkit.contracts.randomness import Uncertain
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.errors import InputError, suggest
from rfemkit.study.inputs import StudyInputs, parameters_of
from rfemkit.study.parameter_dependencies import dependencies_of


def vet_period(study: StudyInputs, is_case: bool = False) -> None:
    """A name that is fixed lapses, as it may at one point of a sweep. A case may even lack it."""
    if study.period is None:
        return
    parameters, remeshing = parameters_of(study), dependencies_of(study).remeshing_parameters
    parts: dict[Place, Uncertain] = {("loads", index): one for index, one in enumerate(study.loads)}
    parts |= {WATER: study.water} if study.water else {}
    known = [*parameters.means]
    for place, part in parts.items():
        known += [f"{join_key(*place)}.{key}" for key in part.properties()]
    for index, given in enumerate(study.period.yearly):
        name, place = given.removeprefix("parameters."), ("period", "yearly", index)
        if name not in known and not is_case:
            message = f"{given!r} is no parameter, and no number of the water or a load."
            raise InputError(f"{message} {suggest(name, known)}", *place, code="unknown_name")
        if name in remeshing:
            raise InputError(
                f"{name} changes the mesh or a field, and all the years share those. Leave it out, "
                "or keep it to the water, the loads and the properties.",
                *place,
                code="unsupported",
            )
        behind = parameters.random_behind(f"= {name}") if name in parameters.means else []
        if behind and behind != [name]:
            message = f"{name} is a formula. Name those of {', '.join(behind)} that are yearly."
            raise InputError(message, *place)
