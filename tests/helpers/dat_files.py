"""Synthetic inputs in the layouts of the RFEM programs. Each line is a label and its values."""

FIXED = "0 0 deterministic"
ELASTIC = {"young": "1.E+05 0 d", "poisson": "0.3 0 d"}
SAMPLE = {"samples": "0", "seed": "1", "theta": "2 1", "covariance": "dlavx2"}
PRESSED = {"steps": "0.001 0.001 0.001", "limits": "50 300", "c": "100 30 lognormal"}
PRESSED |= {"phi": FIXED, "psi": FIXED, **ELASTIC, **SAMPLE}


def _flags(last):
    return {f"flag {line}": "f" for line in range(2, last + 1)}


LAYOUTS = {
    "rslope2d": {
        **_flags(6),
        **{"crest": "8", "toe": "8", "rows": "4", "foundation": "4", "gradient": "2"},
        **{"size": "2.5", "tolerance": "0.0001", "limit": "500", "c": "50 25 l", "phi": FIXED},
        **{"psi": FIXED, "gam": "20 0 d", **ELASTIC, "factors": "1 1.2", **SAMPLE},
    },
    "rbear2d": {**_flags(8), "count": "16 6", "size": "0.5", "footing": "1 4", **PRESSED},
    "rpill2d": {**_flags(8), "count": "4 8", "size": "0.25 0.25", "rough": "f", **PRESSED},
    "rearth2d": {
        **_flags(7),
        **{"count": "24 8", "size": "0.2", "wall": "5 f", "step": "-2e-6 0.001 0.001"},
        **{"limits": "100 300", "c": FIXED, "phi": "0.57735 0.1 tlognormal", "psi": FIXED},
        **{**ELASTIC, "gam": "20 0 d", "k0": "0 0 f(phi) 1 -1 sin", **SAMPLE},
    },
    "rflow2d": {
        **_flags(11),
        **{"walls": "1", "columns": "16 16", "rows": "4 2", "size": "0.5", "samples": "0"},
        **{"seed": "1", "theta": "2", "mean": "3", "sd": "1", "covariance": "dlsep2"},
    },
    "rdam2d": {
        **_flags(11),
        **{"count": "8 8", "nodes": "", "drain": "0 0", "top": "4", "base": "4", "height": "3"},
        **{"samples": "0 500", "seed": "1", "theta": "1", "mean": "2", "sd": "1"},
        **{"covariance": "dlavx2"},
    },
}


RPILL3D = {
    **_flags(7),
    **{"count": "2 3 4", "size": "0.5 0.5 0.5", "nodes": "20", **PRESSED},
    **{"theta": "1 2 3", "covariance": "dlavx3"},
}


def dat(program, correlations=(), **changes):
    """A value of None leaves its line out."""
    lines = (LAYOUTS | {"rpill3d": RPILL3D})[program] | changes
    body = [f"{label + ' ':.<48}  {value}" for label, value in lines.items() if value is not None]
    headings = ["", "Correlations", "====", "One Two Rho", "--- --- ---"]
    return "\n".join(["A synthetic input", *body, *headings, *correlations, "", ""])
