"""What a study returns."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.errors import InputError
from rfemkit.files.strict_json import plain
from rfemkit.files.tables import data_frame, write_csv
from rfemkit.limit_state import Estimate, Point, Uniform
from rfemkit.measuring.next_sounding import Candidates, rank_soundings
from rfemkit.outcome import Outcome, Status
from rfemkit.report.markup import notebook_display, table
from rfemkit.report.saving import saved
from rfemkit.report.summary import headline, result_rows, summarise
from rfemkit.report.text import Summarised
from rfemkit.running import agreement
from rfemkit.running.model import Model
from rfemkit.running.replay import Replay
from rfemkit.running.versions import installed_versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
    """The findings of one study. A figure that the method does not give is None.

    `outcomes` has a row for each analysis that the method asked for, in order.
    """

    quantity: str
    threshold: float | None
    fails_below: bool
    at_mean: float | None
    mean: float | None
    sd: float | None
    quantiles: Mapping[str, float] | None
    pf: float | None
    pf_interval: tuple[float, float] | None
    beta: float | None
    solves: int
    unresolved: int
    no_collapse: int
    never_stands: int
    elements: int
    supports: Mapping[str, str]
    slide: Mapping[str, float] | None
    clipped: Mapping[str, Mapping[str, int]]
    details: Mapping[str, Any]
    assumptions: Sequence[str]
    warnings: Sequence[str]
    study: Mapping[str, Any]
    references: Sequence[str]
    versions: Mapping[str, str]
    outcomes: np.ndarray
    _model: Callable[[], Model]
    _estimate: Estimate
    _retrace: Callable[[Model, int], Point] | None = None
    _same_draws: Callable[[], bool] | None = None  # whether a stored run's seed still draws alike

    @property
    def values(self) -> Floats | None:
        """The quantity in each realisation of a Monte Carlo run; NaN where unresolved."""
        return self._estimate.values

    @property
    def failed(self) -> Floats | None:
        """For each realisation of a Monte Carlo run: 1, 0, or NaN where unresolved."""
        return self._estimate.failed

    @property
    def history(self) -> Floats | None:
        """Rows of samples so far, pf, and the two ends of its interval."""
        return self._estimate.history

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        write_csv(path, self._columns())

    def to_dataframe(self) -> Any:
        """`outcomes` as a pandas DataFrame."""
        return data_frame(self._columns())

    def _columns(self) -> dict[str, Any]:
        columns = {name: self.outcomes[name] for name in self.outcomes.dtype.names or ()}
        return {
            "index": range(len(self.outcomes)),
            **columns,
            "status": columns["status"].astype(str),
        }

    def to_dict(self) -> dict[str, Any]:
        """Everything but the arrays, as strict JSON values: what is infinite becomes None."""
        names = (f.name for f in fields(self) if f.name != "outcomes" and f.name[0] != "_")
        return {name: plain(getattr(self, name)) for name in names}

    def replay(self, index: int | None = None) -> Replay:
        """Solve row `index` of `outcomes` again, in full. With no index, the soil at its mean.

        If the answer is not the recorded one, this raises InputError, naming any library that has
        changed. The result's own figures are not affected.
        """
        model = self._model()
        if index is None:
            replay = model.replay(model.sampler.at_mean(), self.threshold)
            value = np.nan if self.at_mean is None else self.at_mean
            return self._checked(replay, Outcome(Status.SOLVED, value), "the analysis at the mean")
        if not 0 <= index < len(self.outcomes):
            raise InputError(
                f"got {index}; there are {len(self.outcomes)} analyses, from 0.", "index"
            )
        points, recorded = self._estimate.points, agreement.outcome_in(self.outcomes[index])
        listed = len(points) == len(self.outcomes)
        point = points[index] if listed or not self._retrace else self._retrace(model, index)
        if not 0 < abs(recorded.value) < np.inf:  # another realisation could well give the same
            self._check_draws(point)
        return self._checked(model.replay(point, self.threshold), recorded, f"analysis {index}")

    def example(self) -> Replay:
        """What `plot` draws: a failing realisation, or FORM's design point, or else the mean."""
        model, example = self._model(), self._estimate.example
        point = example[1] if example else model.sampler.at_mean()
        self._check_draws(point)
        return model.replay(point, self.threshold)

    def _checked(self, replay: Replay, recorded: Outcome, what: str) -> Replay:
        if not agreement.agrees(recorded, replay.outcome, self.threshold):
            then, now = map(agreement.in_words, (recorded, replay.outcome))
            raise self._mismatch(f"{what} was stored as {then}, and now gives {now}")
        return replay

    def _check_draws(self, point: Point) -> None:
        if self._same_draws and not isinstance(point, Uniform) and not self._same_draws():
            raise self._mismatch("the same seed now gives different realisations")

    def _mismatch(self, fault: str) -> InputError:
        cause = agreement.likely_cause(self.versions, installed_versions(self.versions))
        return InputError(
            f"the replay does not match the result: {fault}. {cause} The stored figures are as "
            "they were computed."
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """One realisation with its mechanism, beside the distribution. Saved if `path` is given."""
        from rfemkit.report.figures import overview

        return saved(overview(self), path)

    @property
    def sliding_probability(self) -> Floats | None:
        """For each element, the probability that the body fails and takes it along."""
        return self._estimate.risk.sliding_probability if self._estimate.risk else None

    @property
    def influence(self) -> dict[str, Floats]:
        """Where each random soil property matters, by element. It needs gradients.

        This is the quantity's mean change per unit area, when the property's Gaussian field there
        rises by one standard deviation.
        """
        risk = self._estimate.risk
        if risk is None or risk.gradient is None:
            return {}
        model = self._model()
        found: dict[str, Floats] = {}
        areas = model.site.mesh.areas
        for source, gradient in zip(model.sampler.sources, risk.gradient, strict=True):
            if (elements := source.elements) is not None:
                found[source.key] = found.get(source.key, 0 * areas)
                found[source.key][elements] = gradient / areas[elements]
        return found

    def next_soundings(
        self,
        x: Sequence[float] | None = None,
        *,
        name: str | None = None,
        spacing: float | None = None,
        relative_error: float | None = None,
    ) -> list[dict[str, float]]:
        """Positions `x`, best first, with the share of the variance that a sounding would remove.

        It would read the property `name` (by default, one that was measured) every `spacing`.
        """
        risk = self._estimate.risk
        if risk is None or risk.gradient is None or not self.sd:
            raise InputError(
                "this needs the gradients and sd of monte_carlo, with the limit solver and no "
                "only_pf."
            )
        options = Candidates(
            x=None if x is None else tuple(x),
            name=name,
            spacing=spacing,
            relative_error=relative_error,
        )
        return rank_soundings(self._model().sampler, risk.gradient, self.sd**2, options)

    def plot_risk(self, path: str | os.PathLike[str] | None = None) -> "Figure | None":
        """Maps of influence and sliding, and the areas that slide, if the method gave any."""
        from rfemkit.report.figures import risk_figure

        figure = risk_figure(self)
        return None if figure is None else saved(figure, path)

    def summary(self, *, with_warnings: bool = True) -> str:
        return summarise(self, with_warnings)

    def _repr_html_(self) -> str:
        return notebook_display(
            headline(self), table(result_rows(self)), self.warnings, self.assumptions
        )
