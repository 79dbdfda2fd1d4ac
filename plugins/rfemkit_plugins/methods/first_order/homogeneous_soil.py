"""A soil in which each property is one random variable, and the places where it may fail unseen."""

from collections.abc import Iterator

import numpy as np

from rfemkit.plugin import Floats, HomogeneousSoil, LimitState, square_root


class UniformSoil:
    """From independent standard normals, one for each variable, to the variables' values."""

    def __init__(self, limit_state: LimitState) -> None:
        self.variables = limit_state.variables
        self.mixing = square_root(limit_state.correlation)

    def at(self, gaussians: Floats) -> HomogeneousSoil:
        pairs = zip(self.variables, gaussians, strict=True)
        return HomogeneousSoil(
            tuple(float(v.distribution.from_normal(np.array([g]))[0]) for v, g in pairs)
        )

    def in_words(self, normals: Floats) -> str:
        """The variables that stand out at this point, with their values."""
        gaussians = self.mixing @ normals
        named = zip(self.variables, self.at(gaussians).values, np.abs(gaussians), strict=True)
        far = np.abs(gaussians).max() / 2
        return " and ".join(f"{v.name} = {value:.4g}" for v, value, size in named if size >= far)

    def owners(self) -> list[str]:
        """For each variable, the material, water or load that it belongs to."""
        return [variable.name.rpartition(".")[0] for variable in self.variables]

    def pushes(self, chosen: list[int]) -> Iterator[Floats]:
        """Unit directions: each chosen variable down and up, then each material's down together."""
        owners = self.owners()
        for index in chosen:
            yield from (sign * self.mixing[index] for sign in (-1, 1))
        for owner in dict.fromkeys(owners):
            together = [index for index in chosen if owners[index] == owner]
            weak = [i for i in together if not self.variables[i].name.endswith(_BURDENS)]
            direction = self.mixing[together].sum(0) - 2 * self.mixing[weak].sum(0)
            if len(together) > 1 and np.linalg.norm(direction) > 1e-6:
                yield direction / np.linalg.norm(direction)

    def within_range(self, start: Floats, move: Floats) -> Floats:
        """start + move, with the move cut short where a property would leave its valid range."""
        low, high = np.array([variable.valid_range for variable in self.variables]).T
        for share in np.linspace(1, 0, 21):
            values = np.array(self.at(self.mixing @ (start + share * move)).values)
            if ((low <= values) & (values <= high)).all():
                break
        return start + share * move


_BURDENS = "unit_weight", "pore_pressure_ratio"  # the properties of which more is usually worse
