"""Whether a change that should move no figure has moved one.

    python tests/benchmarks/seeded_results.py record FOLDER [NAME ...]     before the change
    python tests/benchmarks/seeded_results.py compare FOLDER [NAME ...]    after it

Every number of each result and of its outcomes must agree to nine digits. Sentences that differ are
printed, and do not count. The last digits depend on the machine, so no record is kept in git.
"""

import json
import math
import sys
from pathlib import Path

import rfemkit as rf

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
NOT_COMPARED = "versions", "notices"


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def one_mesh(method, size=2.5, **keys):
    return {"method": {"type": method, "refine": False, **keys}, "geometry.element_size": size}


ROUGH = {"method": {"type": "multilevel", "target_error": 0.3}}
STRONGER = {"materials.clay.cohesion": lognormal(60, 0.3)}
RANDOM_HEIGHT = {"parameters.height": lognormal(10, 0.1), "geometry.height": "= height"}
SURVIVED = {"survived": [{"parameters.river": 3.2}], "materials.foundation.cohesion": 1}
VISCOPLASTIC = {"analysis.solver": "viscoplastic", "field.type": "circulant"}
THETAS = {"sweep": [{"keys": ["field.theta"], "values": [5, 40]}]}
SHAKEN = {"loads": [{"type": "seismic", "kh": lognormal(0.05, 0.3)}]}

STUDIES = {
    "defaults": ("clay_slope.toml", {}),
    "las": ("undrained_slope.toml", one_mesh("monte_carlo", samples=60)),
    "viscoplastic": ("undrained_slope.toml", one_mesh("monte_carlo", samples=12) | VISCOPLASTIC),
    "importance": ("undrained_slope.toml", one_mesh("importance_sampling", 5) | STRONGER),
    "subset": ("undrained_slope.toml", one_mesh("subset_simulation", 5, samples=200) | STRONGER),
    "extended_fosm": ("undrained_slope.toml", one_mesh("extended_fosm") | SHAKEN),
    "sweep": ("undrained_slope.toml", one_mesh("multilevel", target_error=0.3) | THETAS),
    "random_height": ("undrained_slope.toml", one_mesh("multilevel", 5) | RANDOM_HEIGHT),
    "sampled_height": ("undrained_slope.toml", one_mesh("monte_carlo", samples=40) | RANDOM_HEIGHT),
    "no_gradients": ("undrained_slope.toml", one_mesh("multilevel", 2.5) | VISCOPLASTIC),
    "conditioned": ("soundings.toml", {"method.samples": 40, "geometry.element_size": 2}),
    "survived": ("levee.toml", one_mesh("multilevel", 2, target_error=0.3) | SURVIVED),
    "survived_form": ("levee.toml", one_mesh("form", 2) | SURVIVED),
    "survived_sampled": (
        "levee.toml",
        one_mesh("importance_sampling", 3, max_solves=600) | SURVIVED,
    ),
    "seepage": ("levee_on_aquifer.toml", one_mesh("form", 2)),
    "drawdown": ("drawdown.toml", one_mesh("monte_carlo", 2, samples=6)),
    "nails": ("nailed_cutting.toml", one_mesh("form", 1.5)),
    "design": ("cutting_design.toml", one_mesh("multilevel", 2, target_error=0.3)),
    "footing": ("footing.toml", {"method": "form"}),
    "wall": ("wall.toml", one_mesh("monte_carlo", 1, samples=20)),
    "rock": ("rock_slope.toml", one_mesh("fosm", 8)),
    "embankment": ("embankment.toml", {"method": "deterministic"}),
    "dike": ("dike/dike.toml", one_mesh("monte_carlo", 2, samples=10)),
}


def figures_of(name):
    file, settings = STUDIES[name]
    answer = rf.load(EXAMPLES / file).with_settings(settings).run(1, progress=False)
    results = getattr(answer, "results", [answer])
    outcomes = [one.outcomes["value"].tolist() for one in results]
    return dict(leaves({"results": [one.to_dict() for one in results], "outcomes": outcomes}))


def leaves(value, place=""):
    if not isinstance(value, dict | list):
        yield place, value
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if key not in NOT_COMPARED:
            yield from leaves(item, f"{place}.{key}")


def agree(old, new):
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-9) or (math.isnan(old) and math.isnan(new))
    return old == new


def moved_figures(before, after):
    """How many numbers differ. The first few are printed, with every sentence that differs."""
    count = 0
    for place in before | after:
        old, new = before.get(place), after.get(place)
        if not agree(old, new):
            is_text = isinstance(old, str) and isinstance(new, str)
            count += not is_text
            if is_text or count <= 5:
                print(f"  {place}\n    was {old!r}\n    now {new!r}")
    return count


if __name__ == "__main__":
    command, folder, *names = sys.argv[1:]
    moved = 0
    for name in names or STUDIES:
        figures, path = figures_of(name), Path(folder, f"{name}.json")
        if command == "record":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(figures))
            print(f"{name}: {len(figures)} values recorded", flush=True)
        else:
            moved += (count := moved_figures(json.loads(path.read_text()), figures))
            print(f"{name}: {count} of {len(figures)} values moved", flush=True)
    sys.exit(bool(moved))
