"""Which solver an analysis uses, what that solver can do, and what it must refuse."""

from typing import NamedTuple, NoReturn

from rfemkit.experimental import implements, with_defaults
from rfemkit.plugin import InputError, Site
from rfemkit.roles import Material, Solver
from rfemkit_plugins.analyses.collapse.load_paths import LoadPath
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.solvers.viscoplastic import Viscoplastic


class Abilities(NamedTuple):
    """What a collapse analysis must know of its solver."""

    largest_batch: int | None = None  # past which the loads only fill memory
    sees_slivers: bool = True
    needs_limit_solver: bool = False  # to check its answer at the mean, and to give gradients
    uses_stress_update: bool = False  # in place of the materials' cones


def abilities_of(solver: Solver) -> Abilities:
    if isinstance(solver, Viscoplastic):
        return Abilities(sees_slivers=False, needs_limit_solver=True, uses_stress_update=True)
    return Abilities(largest_batch=8 if isinstance(solver, Limit) else None)


def chosen_solver(site: Site, load_path: LoadPath, given: Solver | None) -> Solver:
    """By default it is the limit solver, with Davis's strengths where flow is not associated."""
    solver = given or Limit()
    name = f"the {type(solver).__name__.lower()} solver"
    if not with_defaults(solver, Solver).takes_links:
        if site.structures:
            _refuse(f"{name} cannot take them", "structures")
        if load_path.bodies:
            _refuse(f"{name} cannot take {load_path.name}", "analysis", "solver")
    for key, material in site.materials.items() if abilities_of(solver).uses_stress_update else ():
        if isinstance(material, MohrCoulomb) and material.joints:
            _refuse(f"{name} cannot take them", "materials", key, "joints")
        if material.is_associated() and not implements(material, Material, "stress_update"):
            kind = type(material).__name__
            _refuse(f"{kind} has no stress_update, which {name} needs", "materials", key)
    return solver


def _refuse(reason: str, *place: str) -> NoReturn:
    raise InputError(f'{reason}. Use solver = "limit".', *place, code="unsupported")
