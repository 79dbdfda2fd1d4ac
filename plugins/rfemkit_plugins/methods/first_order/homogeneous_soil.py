"""A soil in which each property is one random variable, and directions in which to probe it."""

from collections.abc import Iterator

import numpy as np

from rfemkit.plugin import Floats, HomogeneousSoil, LimitState, square_root
from rfemkit_plugins.methods.shared import preconditions


class HomogeneousVariables:
    """The Nataf transformation, from a standard normal for each variable to their values."""

    def __init__(self, limit_state: LimitState) -> None:
        self.variables = limit_state.variables
        self.owners = [preconditions.owner(variable.name) for variable in self.variables]
        self.mixing = square_root(limit_state.correlation)

    def at(self, normals: Floats, offset: Floats | float = 0.0) -> HomogeneousSoil:
        """`offset` is added to the variables' own, correlated Gaussians."""
        pairs = zip(self.variables, (self.mixing @ normals + offset)[:, None], strict=True)
        return HomogeneousSoil(tuple(float(v.distribution.from_normal(g)[0]) for v, g in pairs))

    def in_words(self, normals: Floats) -> str:
        """The variables that stand out at this point, with their values."""
        gaussians = self.mixing @ normals
        named = zip(self.variables, self.at(normals).values, np.abs(gaussians), strict=True)
        far = np.abs(gaussians).max() / 2
        return " and ".join(f"{v.name} = {value:.4g}" for v, value, size in named if size >= far)

    def probe_directions(self, chosen: list[int]) -> Iterator[Floats]:
        """Unit directions: each chosen variable down and up, then each material's down together."""
        for index in chosen:
            yield from (sign * self.mixing[index] for sign in (-1, 1))
        for owner in dict.fromkeys(self.owners):
            together = [index for index in chosen if self.owners[index] == owner]
            weak = [i for i in together if not preconditions.is_adverse(self.variables[i].name)]
            direction = self.mixing[together].sum(0) - 2 * self.mixing[weak].sum(0)
            if len(together) > 1 and np.linalg.norm(direction) > 1e-6:
                yield direction / np.linalg.norm(direction)

    def within_range(self, start: Floats, move: Floats) -> Floats:
        """start + move, with the move cut short where a property would leave its valid range."""
        low, high = np.array([variable.valid_range for variable in self.variables]).T
        for share in np.linspace(1, 0, 21):
            values = np.array(self.at(start + share * move).values)
            if ((low <= values) & (values <= high)).all():
                break
        return start + share * move
