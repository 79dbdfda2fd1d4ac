"""Any continuous distribution of scipy.stats."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator
from scipy.special import ndtr

from rfemkit.plugin import Floats, InputError, Number, Part


class SciPy(Part):
    """Any continuous distribution of scipy.stats.

    Parameters
    ----------
    name
        Its name there, such as "gamma".
    parameters
        Its parameters by name, such as {a = 9, scale = 5}.
    """

    name: str
    parameters: dict[str, Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        from scipy import stats  # slow to import, and every rfemkit command loads this module

        if not isinstance(getattr(stats, self.name, None), stats.rv_continuous):
            raise InputError(
                f"got {self.name!r}; name a continuous distribution, like gamma.", "name"
            )
        try:
            finite = bool(np.isfinite(self.moments()).all())
        except TypeError:
            finite = False
        if not finite:
            message = (
                f"{self.parameters} give {self.name} no finite mean and sd. See SciPy's page on it."
            )
            raise InputError(message, "parameters")
        return self

    def _frozen(self) -> Any:
        from scipy import stats

        return getattr(stats, self.name)(**self.parameters)

    def moments(self) -> tuple[float, float]:
        frozen = self._frozen()
        return float(frozen.mean()), float(frozen.std())

    def from_normal(self, gaussian: Floats) -> Floats:
        """Each tail is taken from its own side, where the probability keeps its digits."""
        frozen, tail = self._frozen(), ndtr(-np.abs(gaussian))
        return np.where(gaussian < 0, frozen.ppf(tail), frozen.isf(tail))
