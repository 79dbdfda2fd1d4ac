"""What the five paper scripts share: their options, their settings, and a table of figures."""

import argparse
from pathlib import Path

parser = argparse.ArgumentParser(description="Rerun one paper, and print its figures beside ours.")
parser.add_argument("--out", type=Path, default=Path("results"), help="folder for the charts")
parser.add_argument("--workers", type=int, help="processes (default: one per core)")
parser.add_argument("--samples", type=float, default=1, help="multiply every sample count by this")
parser.add_argument("--quick", action="store_true", help="coarse meshes and few samples: a dry run")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

# The papers let soil carry tension, and give the figures of one mesh. Neither is rfemkit's default.
CLASSICAL = {"tension_cutoff": False, "bound_pore_pressure": False, "method.refine": False}


def samples(count):
    return 6 if options.quick else round(count * options.samples)


def size(element_size):
    return element_size * (4 if options.quick else 1)


def some(values):
    """All of them; or in a dry run, the first and last."""
    return [values[0], values[-1]] if options.quick else list(values)


def run(study, settings=None, **axes):
    """Run on the papers' settings with some keys changed, swept over each `name=(keys, values)`."""
    sweep = [{"keys": keys, "values": some(values)} for keys, values in axes.values()]
    changed = study.with_settings({**(settings or {}), **CLASSICAL, "sweep": sweep})
    result = changed.run(options.workers, progress=False)
    unresolved = sum(one.unresolved for one in (result.results if axes else [result]))
    if unresolved:
        print(f"({unresolved} analyses were unresolved)")
    return result


def compare(what, published, computed, interval=None):
    published, computed = (f"{x:.4g}" if isinstance(x, float) else x for x in (published, computed))
    interval = " ({:.3g} to {:.3g})".format(*interval) if interval else ""
    print(f"| {what} | {published} | {computed}{interval} |", flush=True)
