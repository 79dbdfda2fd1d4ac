"""Time and memory. Run it on an idle machine: python tests/benchmarks/run.py [NAME ...]"""

import os
import sys
from importlib import import_module
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path[0] = str(Path(__file__).parents[1])

MODULES = {
    "release": "released",
    "solvers": "solving",
    "sections": "solving",
    "remedies": "solving",
    "solids": "solids",
    "lengths": "lengths",
    "flows": "flowing",
    "generators": "generating",
    "drawing": "generating",
    "multilevel": "estimating",
    "uncertainty": "estimating",
    "readers": "reading",
    "start_up": "commands",
    "workers": "commands",
    "multilevel_workers": "commands",
    "overheads": "overheads",
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(MODULES):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(MODULES)}.")
    for name in sys.argv[1:] or MODULES:
        getattr(import_module(f"benchmarks.{MODULES[name]}"), name)()
