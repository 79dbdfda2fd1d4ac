"""A limit state that is a formula of the parameters, such as overtopping or a rule for piping."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rfemkit.plugin import Notice, Number, Outcome, Part, Realisation, Request, Site, Status
from rfemkit.roles import Analysis, PreparedAnalysis


class FormulaAnalysis(Part, Analysis):
    """A formula of the parameters. It needs no geometry or materials.

    Parameters
    ----------
    value
        Such as "= crest - river".
    threshold
        The value at which it fails. It may be a formula too.
    fails
        Whether failure is a value "below" the threshold, as for a margin or a factor, or "above".
    name
        What results call the value, such as "freeboard".

    Examples
    --------
    >>> FormulaAnalysis(value=1.5, threshold=0, name="freeboard").quantity
    'freeboard'
    """

    needs_ground: ClassVar[bool] = False

    value: Number
    threshold: Number
    fails: Literal["below", "above"] = "below"
    name: Annotated[str, Field(strict=True, pattern=r"^[^\W\d_][\w ]{0,39}$")] = "value"

    @property
    def quantity(self) -> str:
        return self.name

    @property
    def fails_below(self) -> bool:
        return self.fails == "below"

    def failure_threshold(self, at_mean: float | None) -> float:
        return self.threshold

    def prepare(self, site: Site) -> PreparedAnalysis:
        return _PreparedFormula(self)


@dataclass(frozen=True)
class _PreparedFormula(PreparedAnalysis):
    formula: FormulaAnalysis
    depends_on_mesh = False

    def check(self, realisation: Realisation) -> None:
        """The framework has worked the formula out already."""

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return [Outcome(Status.SOLVED, self.formula.value) for _ in realisations]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: object) -> list[Notice]:
        formula = self.formula
        if at_mean.is_below(formula.threshold) != formula.fails_below:
            return []
        other = "above" if formula.fails_below else "below"
        text = (
            f"The formula fails with every parameter at its mean: {at_mean.value:.4g} is "
            f"{formula.fails} {formula.threshold:.4g}."
        )
        return [Notice("fails_at_mean", text, f'If the other side fails, set fails = "{other}".')]
