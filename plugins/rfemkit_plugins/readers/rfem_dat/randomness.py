"""What the programs share: distributions, correlations, the field and the sample."""

from collections.abc import Mapping
from typing import Any

from rfemkit_plugins.readers.rfem_dat.lines import DatLines
from rfemkit_plugins.readers.text import number_in

Table = dict[str, Any]

COVARIANCES = {"dlavx": "markov", "dlsep": "separable_markov", "dlspx": "gaussian"}  # then 2 or 3
KEYS = {
    "c": "cohesion",
    "phi": "friction_angle",
    "psi": "dilation_angle",
    "gam": "unit_weight",
    "e": "young",
    "v": "poisson",
}
HEADINGS = 5  # lines between the covariance and the correlations


def soil(dat: DatLines, lines: Mapping[str, int], covariance_line: int) -> Table:
    """The material whose properties are on these lines, by the programs' names for them."""
    keys = {name: KEYS[name] for name in lines}
    if dat.word(lines["phi"], 2).lower().startswith("t"):
        keys["phi"] = "tan_friction"
    table = {keys[name]: _property(dat, line, name) for name, line in lines.items()}
    random = {name: key for name, key in keys.items() if isinstance(table[key], dict)}
    pairs = _correlations(dat, covariance_line + HEADINGS + 1, random)
    return {"unit_weight": 0} | table | ({"correlations": pairs} if pairs else {})


def _property(dat: DatLines, line: int, name: str) -> float | Table:
    kind = dat.word(line, 2).lower()
    kind = kind.removeprefix("t") if name == "phi" else kind
    mean, sd = dat.number(line), dat.number(line, 1)
    if kind.startswith("f"):
        raise dat.fault(
            line,
            "rfemkit has no property that is a function of phi, f(phi). Give it a distribution.",
        )
    if kind.startswith("b"):
        low, high, location, scale = (dat.number(line, item) for item in range(3, 7))
        if location:
            dat.notes.append(
                f"The run at mean properties takes the true mean of the bounded {name}."
            )
        return {
            "distribution": "bounded",
            "low": low,
            "high": high,
            "location": location,
            "scale": abs(scale),
        }
    if kind[:1] not in ("d", "n", "l"):
        raise dat.fault(
            line,
            f"got the type {dat.word(line, 2)[:30]!r}; give deterministic, normal, lognormal or "
            "bounded.",
        )
    if kind[0] == "d" or sd == 0:
        return mean
    if kind[0] == "n":
        dat.notes.append(
            f"Values of the normal {name} that leave its valid range are clipped to it."
        )
    return {"distribution": "normal" if kind[0] == "n" else "lognormal", "mean": mean, "sd": sd}


def _correlations(dat: DatLines, first: int, random: Mapping[str, str]) -> list[Table]:
    """Rows of `name name rho`, from column 1 and up to a blank line."""
    pairs = []
    for line, text in enumerate(dat.lines[first - HEADINGS - 1 :], first - HEADINGS):
        words = text.lower().split()
        is_pair = len(words) > 2 and {*words[:2]} <= {*KEYS, "k0"}
        rho = number_in(words[2].replace("d", "e")) if is_pair else None
        if line < first and rho is None:
            continue
        if not words or dat.has_flag(line):
            break
        if rho is None or line < first:
            raise dat.fault(
                line,
                f"a correlation is two of {', '.join(KEYS)} and a number, and they start in line "
                f"{first}, after a blank line and four of headings. Correct it.",
            )
        if rho and words[0] in random and words[1] in random:
            pairs.append({"between": [random[name] for name in words[:2]], "rho": rho})
        elif rho:
            dat.notes.append(
                f"The correlation of {words[0]} and {words[1]} is left out: one is fixed, or "
                "unused."
            )
    return pairs


def lognormal(dat: DatLines, mean_line: int) -> float | Table:
    """A mean, with its sd on the next line."""
    mean, sd = dat.positive(mean_line), dat.number(mean_line + 1)
    return {"distribution": "lognormal", "mean": mean, "sd": sd} if sd else mean


def sampling(
    dat: DatLines, material: Table, samples: int, theta: int, covariance: int, uniform: bool = False
) -> Table:
    """The field and the method, from these lines. The seed follows the count of samples."""
    count, seed = dat.count(samples, least=0), abs(int(dat.number(samples + 1)))
    name = dat.word(covariance).lower()
    dim = 3 if name.endswith("3") else 2
    known = {f"{stem}{dim}": own for stem, own in COVARIANCES.items()}
    if name not in known:
        what = "fractional Gaussian noise" if name[3:5] in ("fr", "fs") else "such covariance"
        raise dat.fault(
            covariance, f"rfemkit has no {what} ({name}). Use one of {', '.join(known)}."
        )
    if not any(isinstance(value, dict) for value in material.values()):
        return _on_one_mesh("deterministic")
    field = {}
    if not uniform:
        scales = dat.triple(theta) if dim == 3 else dat.pair(theta)
        field = {"field": {"theta": list(scales), "covariance": known[name]}}
        if dim == 3:
            field["field"]["up"] = "y"
    if not count:
        return field | _on_one_mesh("deterministic")
    note = "The realisations are not the program's, so statistics agree only within their errors."
    if not uniform:
        note += ' The field is exact; set field.type = "las" for local average subdivision.'
    if not seed:
        note += " A seed of 0 is a seed like any other, and is not taken from the clock."
    dat.notes.append(note)
    return field | _on_one_mesh("monte_carlo", samples=count, seed=seed)


def _on_one_mesh(method: str, **options: int) -> Table:
    return {"method": {"type": method, **options, "refine": False}}


def element_size(dat: DatLines, line: int) -> float:
    across, down = dat.pair(line)
    if across != down:
        dat.notes.append(
            f"Elements are about square, with the smaller of {across:g} and {down:g} as their size."
        )
    return min(across, down)


def lengths(*values: float) -> list[float]:
    """Without the last digits that multiplying leaves, as in 3 x 0.1."""
    return [float(f"{value:.12g}") for value in values]


def rectangle(width: float, height: float, size: float) -> Table:
    corners = [[0, 0], [width, 0], [width, height], [0, height]]
    regions = [{"material": "soil", "points": corners}]
    return {"type": "section", "element_size": size, "regions": regions}
