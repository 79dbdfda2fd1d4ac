"""The versions behind a result, and whether what is computed now agrees with what was recorded."""

import math
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from rfemkit.contracts.limit_state import Draw
from rfemkit.contracts.registry import installed
from rfemkit.core.outcome import Outcome, Status
from rfemkit.core.parts import Part
from rfemkit.core.process import one_thread
from rfemkit.core.roles import Role, with_defaults
from rfemkit.evaluation.model import Model
from rfemkit.study.settings import parts_of

LIBRARIES = "numpy", "scipy", "numba", "scikit-fem"
VERDICTS = Status.ABOVE, Status.BELOW


def installed_versions(names: Iterable[str]) -> dict[str, str]:
    found = {}
    for name in names:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


def package_versions(study: Part) -> dict[str, str]:
    """The versions of rfemkit, and of each package whose plugins the study uses."""
    kinds = {type(part) for part in parts_of(study)}
    used = {offer.package for offer in installed().offers if offer.kind in kinds and offer.package}
    return installed_versions(sorted({"rfemkit", *used}))


def environment(study: Part) -> dict[str, str]:
    """Those versions, with the numerical libraries' and any in a part's `libraries`."""
    named = [n for part in parts_of(study) for n in with_defaults(part, Role).libraries]
    return package_versions(study) | installed_versions([*LIBRARIES, *named])


def agrees(recorded: Outcome, again: Outcome, threshold: float | None) -> bool:
    """To within the solver's resolution. Where nothing was resolved, anything agrees."""
    allowed = 2 * max(recorded.resolution, again.resolution)
    if recorded.status in VERDICTS and threshold is not None:
        tied = abs(again.value - threshold) <= allowed
        return tied or again.is_below(threshold) == recorded.is_below(threshold)
    if math.isnan(recorded.value):
        return True
    return math.isclose(recorded.value, again.value, rel_tol=1e-6, abs_tol=allowed)


def in_words(outcome: Outcome) -> str:
    if outcome.status in VERDICTS:
        return f"{outcome.status} the threshold"
    if math.isnan(outcome.value):
        return f"no value ({outcome.reason or outcome.status})"
    return f"{outcome.value:.6g}"


def spot_checks(outcomes: Sequence[Outcome]) -> list[int]:
    """The places of a few outcomes that a different model would hardly reproduce by chance."""
    valued = [i for i, one in enumerate(outcomes) if 0 < abs(one.value) < math.inf]
    if valued:
        return valued[:3]
    by_status: dict[Status, list[int]] = {}
    for index, outcome in enumerate(outcomes):
        by_status.setdefault(outcome.status, []).append(index)
    return [index for places in by_status.values() for index in places[:8]]


def draw_fingerprint(model: Model) -> list[float] | None:
    """A few values of each field in one realisation. None if a plugin cannot draw it."""
    try:
        with one_thread():
            fields = model.sampler.gaussians(Draw(0, 0))
    except Exception:
        return None
    return [float(field[i]) for field in fields for i in (0, len(field) // 2, -1)]


def same_draws(recorded: Sequence[float] | None, model: Model) -> bool:
    now = draw_fingerprint(model)
    if recorded is None or now is None:
        return True
    return len(now) == len(recorded) and bool(np.allclose(now, recorded, 0, 1e-3, equal_nan=True))


def changed_versions(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [
        f"{name} {old} (now {now[name]})" for name, old in then.items() if now.get(name, old) != old
    ]


def likely_cause(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """Sentences that name what differs between two environments, and the remedy."""
    if changed := changed_versions(then, now):
        return f"It was computed with {', '.join(changed)}. Install what it was computed with."
    return "The versions are the same, so look for a plugin whose code changed or is not seeded."
