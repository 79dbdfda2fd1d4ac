"""The HTML report: one file, with its pictures inside, that runs no script."""

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from html import escape

from matplotlib.figure import Figure

from rfemkit.contracts.findings import Findings
from rfemkit.core.strict_json import JsonTable
from rfemkit.mechanics.section_view import SectionView
from rfemkit.report import figures
from rfemkit.report.charts import draw_convergence, draw_covariances, draw_histogram
from rfemkit.report.design_chart import draw_design
from rfemkit.report.level_chart import draw_levels
from rfemkit.report.markup import bullets, inputs_table, table
from rfemkit.report.member_plot import by_structure, draw_forces
from rfemkit.report.summary import headline, result_rows
from rfemkit.report.sweep_plot import sweep_figure
from rfemkit.report.sweep_table import (
    findings_of,
    mesh_notes,
    sweep_rows,
    sweep_title,
    sweep_warnings,
)
from rfemkit.report.time_chart import draw_timeline
from rfemkit.running.exhibits import Exhibits
from rfemkit.running.sweep_findings import SweepFindings

MOST_STRUCTURES = 12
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


def result_page(findings: Findings, exhibits: Exhibits) -> str:
    body = _single(findings, exhibits)
    return _page(headline(findings), findings.warnings, body, [findings], findings.study)


def sweep_page(sweep: SweepFindings, first_section: SectionView) -> str:
    title, body = f"{sweep_title(sweep)}: a sweep", _sweep(sweep, first_section)
    return _page(title, sweep_warnings(sweep), body, sweep.results, sweep.study)


def _page(
    title: str,
    warnings: Sequence[str],
    body: Iterable[str],
    results: Sequence[Findings],
    study: JsonTable,
) -> str:
    versions = {name: number for one in results for name, number in one.versions.items()}
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<div class="warnings">{_part("Warnings", bullets(warnings))}</div>',
        *body,
        _part("Assumptions", bullets(s for one in results for s in one.assumptions)),
        _part("Inputs as understood", inputs_table(study)),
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


def _single(findings: Findings, exhibits: Exhibits) -> Iterator[str]:
    yield _part("Result", table(result_rows(findings)))
    yield _part("Section", _image(figures.section_figure(exhibits.section), "The section"))
    if findings.timeline:
        chart = figures.side_by_side([partial(draw_timeline, findings)])
        yield _part("In time", _image(chart, "The quantity against time"))
    if names := list(by_structure(findings))[:MOST_STRUCTURES]:
        chart = figures.side_by_side([partial(draw_forces, findings, name=one) for one in names])
        yield _part("Forces in the members at collapse", _image(chart, "Force along each member"))
    if findings.design:
        chart = figures.side_by_side([partial(draw_design, findings)])
        yield _part("The search for the design", _image(chart, "The trials against the target"))
    if findings.levels:
        names = ["pf"] * (findings.levels[0]["pf"] is not None) + ["at_mean"]
        meshes = figures.side_by_side([partial(draw_levels, findings, name=one) for one in names])
        yield _part("From mesh to mesh", _image(meshes, "The figures against the element size"))
    charts = [partial(draw_histogram, findings)] * figures.has_values(findings)
    charts += [partial(draw_convergence, findings)] * (findings.history is not None)
    if charts:
        yield _part("Samples", _image(figures.side_by_side(charts), "Distribution and convergence"))
    shown = (
        _image(figures.realisation_figure(findings, one), one.caption)
        for one in exhibits.realisations
    )
    yield _part("Realisations", "".join(shown))
    if risk := figures.risk_figure(exhibits.risk_maps):
        yield _part("Where the risk lies", _image(risk, "Maps of influence and of sliding"))
    if rows := [(f"{s['x']:.6g}", f"{s['variance_reduction']:.0%}") for s in exhibits.soundings]:
        yield _part("Where to sound next", table(rows, ["x", "expected fall in the variance"]))
    if panels := [partial(draw_covariances, check) for check in exhibits.covariances]:
        yield _part(
            "The fields against their targets", _image(figures.side_by_side(panels), "Covariance")
        )


def _sweep(sweep: SweepFindings, first_section: SectionView) -> Iterator[str]:
    header, *rows = sweep_rows(sweep)
    yield _part(
        "Result",
        _image(sweep_figure(sweep), "The sweep") + table(rows, header) + bullets(mesh_notes(sweep)),
    )
    for title, lines in findings_of(sweep).items():
        yield _part(title, bullets(lines))
    yield _part("Section, at row 1", _image(figures.section_figure(first_section), "The section"))


def _part(title: str, content: str) -> str:
    return f"<h2>{escape(title)}</h2>\n{content}" if content else ""


def _image(figure: Figure, description: str) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110)
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'
