"""Which solver an analysis uses, and what each must refuse."""

from rfemkit.experimental import implements, with_defaults
from rfemkit.plugin import InputError, Site
from rfemkit.roles import Material, Solver
from rfemkit_plugins.analyses.collapse.load_paths import LoadPath
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.solvers.viscoplastic import Viscoplastic

_REMEDY = 'Use solver = "limit".'


def is_associated(site: Site) -> bool:
    return all(material.is_associated() for material in site.materials.values())


def chosen_solver(site: Site, load_path: LoadPath, given: Solver | None) -> Solver:
    """By default it is the limit solver, with Davis's strengths where flow is not associated."""
    solver = given or Limit()
    if refusal := _refusal(site, load_path, solver):
        raise refusal
    return solver


def _refusal(site: Site, load_path: LoadPath, solver: Solver) -> InputError | None:
    kind = type(solver).__name__.lower()
    if not with_defaults(solver, Solver).takes_links:
        if site.structures:
            return InputError(f"the {kind} solver cannot take them. {_REMEDY}", "structures")
        if load_path.bodies:
            message = f"the {kind} solver cannot take {load_path.name}. {_REMEDY}"
            return InputError(message, "analysis", "solver")
    for name, material in site.materials.items() if isinstance(solver, Viscoplastic) else ():
        if isinstance(material, MohrCoulomb) and material.joints:
            message = f"the viscoplastic solver cannot take them. {_REMEDY}"
            return InputError(message, "materials", name, "joints")
        if material.is_associated() and not implements(material, Material, "stress_update"):
            message = f"{type(material).__name__} has no stress_update, which the viscoplastic"
            return InputError(f"{message} solver needs. {_REMEDY}", "materials", name)
    return None
