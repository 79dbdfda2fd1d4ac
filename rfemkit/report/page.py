"""The HTML report: one file, with its pictures inside, that runs no script."""

import base64
import io
from collections.abc import Iterator
from functools import partial
from html import escape

import numpy as np
from matplotlib.figure import Figure

from rfemkit import plots
from rfemkit.limit_state import Point, Uniform
from rfemkit.report import figures
from rfemkit.report.markup import bullets, inputs_table, table
from rfemkit.report.summary import headline, result_rows
from rfemkit.report.sweep_table import findings_of, sweep_rows, sweep_title
from rfemkit.result import Result
from rfemkit.sweep_result import SweepResult

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: white; max-width: 58rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.15rem; margin: 1.8rem 0 .6rem; break-after: avoid }
table { border-collapse: collapse; width: 100% } tr, img, li { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .25rem .8rem .25rem 0;
  border-bottom: 1px solid #ddd; font-variant-numeric: tabular-nums }
th { font-weight: 600; overflow-wrap: normal }
img { display: block; max-width: 100%; margin: .8rem auto }
.warnings { border-left: 4px solid #c8402f; padding-left: 1rem }
@media print { body { font-size: 10pt; margin: 0; max-width: none } img { max-height: 22cm } }
"""


def report_html(result: Result | SweepResult) -> str:
    results = result.results if isinstance(result, SweepResult) else [result]
    title = (
        headline(results[0]) if isinstance(result, Result) else f"{sweep_title(result)}: a sweep"
    )
    body = _single(result) if isinstance(result, Result) else _sweep(result)
    versions = {name: number for one in results for name, number in one.versions.items()}
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<div class="warnings">{_part("Warnings", bullets(result.warnings))}</div>',
        *body,
        _part("Assumptions", bullets(s for one in results for s in one.assumptions)),
        _part("Inputs as understood", inputs_table(result.study)),
        _part("Sources of the methods", bullets(s for one in results for s in one.references)),
        _part(
            "Software", escape(", ".join(f"{name} {number}" for name, number in versions.items()))
        ),
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}<title>{escape(title)}</title>'
        f"<style>{STYLE}</style></head>\n<body>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def _single(result: Result) -> Iterator[str]:
    model = result._model()
    yield _part("Result", table(result_rows(result)))
    yield _part("Section", _image(figures.section_figure(model), "The section"))
    charts = [partial(plots.histogram, result)] * figures.has_values(result)
    charts += [partial(plots.convergence, result)] * (result.history is not None)
    if charts:
        yield _part("Samples", _image(figures.side_by_side(charts), "Distribution and convergence"))
    shown = [
        _image(
            figures.realisation_figure(result, model.replay(point, result.threshold), caption),
            caption,
        )
        for caption, point in _realisations(result)
    ]
    yield _part("Realisations", "".join(shown))
    if risk := figures.risk_figure(result):
        yield _part("Where the risk lies", _image(risk, "Maps of influence and of sliding"))
    if model.sampler.fields.krigings and result.influence and result.sd:
        rows = [
            (f"{row['x']:.6g}", f"{row['variance_reduction']:.0%}")
            for row in result.next_soundings()[:5]
        ]
        yield _part("Where to sound next", table(rows, ["x", "expected fall in the variance"]))
    names = [source.variable.name for source in model.sampler.sources if source.variable.field]
    example = result._estimate.example
    if names and example and not isinstance(example[1], Uniform):
        panels = [partial(plots.correlation, result, variable=name) for name in names[:8]]
        yield _part(
            "The fields against their targets", _image(figures.side_by_side(panels), "Covariance")
        )


def _realisations(result: Result) -> list[tuple[str, Point]]:
    """The median and the worst of a sample; or without one, the mean and the method's example."""
    estimate = result._estimate
    if result.values is None or not figures.has_values(result):
        mean = "Mean properties", result._model().sampler.at_mean()
        return [mean, estimate.example] if estimate.example else [mean]
    known = np.flatnonzero(~np.isnan(result.values))
    order = known[np.argsort(result.values[known])]
    chosen = {"Typical": order[len(order) // 2], "Worst": order[0 if result.fails_below else -1]}
    return [(f"{name}, realisation {i}", estimate.points[int(i)]) for name, i in chosen.items()]


def _sweep(sweep: SweepResult) -> Iterator[str]:
    header, *rows = sweep_rows(sweep)
    yield _part("Result", _image(sweep.plot(), "The sweep") + table(rows, header))
    for title, lines in findings_of(sweep).items():
        yield _part(title, bullets(lines))
    first = sweep.results[0]._model()
    yield _part("Section, at row 1", _image(figures.section_figure(first), "The section"))


def _part(title: str, content: str) -> str:
    return f"<h2>{escape(title)}</h2>\n{content}" if content else ""


def _image(figure: Figure, description: str) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110)
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'
