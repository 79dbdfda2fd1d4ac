"""The report of a run or a sweep, chapter by chapter."""

from collections.abc import Iterator
from functools import partial

from rfemkit.report.data.input_table import InputTable
from rfemkit.report.data.report_data import ReportData, SweepReportData
from rfemkit.report.html.document import (
    Block,
    Chapter,
    Document,
    Paragraph,
    Picture,
    Table,
    as_html,
)
from rfemkit.report.html.input_chapters import (
    bullets,
    closing_chapters,
    ground_chapters,
    title_block,
)
from rfemkit.report.plots import figures
from rfemkit.report.plots.charts import (
    draw_convergence,
    draw_covariances,
    draw_histogram,
    draw_levels,
    draw_timeline,
)
from rfemkit.report.plots.members import by_structure, draw_forces
from rfemkit.report.plots.sweeps import draw_design, sweep_figure
from rfemkit.report.text import summary
from rfemkit.report.text.phrases import warnings_by_row
from rfemkit.report.text.summary import brief_rows, detail_rows
from rfemkit.report.text.sweep_table import (
    findings_of,
    settings_text,
    sweep_range,
    sweep_rows,
    sweep_title,
    sweep_warnings,
)
from rfemkit.results.findings import Findings, is_corrected
from rfemkit.results.sweep_findings import SweepFindings, sweep_fingerprint

MOST_STRUCTURES, MOST_ROWS = 8, 1000


def result_page(findings: Findings, report_data: ReportData) -> str:
    basis = [Paragraph(f"{_how_found(findings)} {summary.what_the_interval_holds(findings)}")]
    left_out = bullets([*_mesh_sentences(findings), *_doubts(findings, report_data.inputs)])
    chapters = [
        Chapter("basis", "What the answer rests on", [*basis, *left_out]),
        Chapter("warnings", "Warnings", bullets(findings.warnings)),
        *ground_chapters(findings.study, report_data),
        Chapter("results", "Results", [Table([*brief_rows(findings), *detail_rows(findings)])]),
        Chapter("charts", "Charts", list(_charts(findings))),
        *_realisation_chapters(findings, report_data),
        Chapter("assumptions", "Assumptions", bullets(findings.assumptions)),
        *closing_chapters(findings.study, [findings]),
    ]
    title = title_block(findings.study, [findings], findings.fingerprint)
    return as_html(Document(title, summary.answer(findings), chapters))


def sweep_page(sweep: SweepFindings, report_data: SweepReportData) -> str:
    results = sweep.results
    basis = warnings_by_row([
        [
            *[f"Failure means {summary.failure_rule(one)}."] * (one.threshold is not None),
            summary.what_the_interval_holds(one),
            *_mesh_sentences(one),
        ]
        for one in results
    ])  # fmt: skip
    basis += [f"Row 1: {one}" for one in _doubts(results[0], report_data.inputs)]
    assumptions = warnings_by_row([one.assumptions for one in results])
    chapters = [
        Chapter("basis", "What the answer rests on", bullets(basis)),
        Chapter("warnings", "Warnings", bullets(sweep_warnings(sweep))),
        Chapter("sweep", "Results", list(_sweep_blocks(sweep))),
        *ground_chapters(results[0].study, report_data, ", at row 1"),
        Chapter("realisations", "Mechanisms", list(_sweep_mechanisms(sweep, report_data))),
        Chapter("assumptions", "Assumptions", bullets(assumptions)),
        *closing_chapters(sweep.study, results),
    ]
    title = title_block(sweep.study, results, sweep_fingerprint(sweep))
    return as_html(Document(title, f"{sweep_title(sweep)}. {sweep_range(sweep)}".strip(), chapters))


def _how_found(findings: Findings) -> str:
    rule, method = summary.failure_rule(findings), summary.method_name(findings)
    said = [f"Failure means {rule}."] * bool(rule)
    if findings.design and summary.has_pf(findings):
        said.append(f"With that design, the probability of failure is {summary.pf_text(findings)}.")
    return " ".join([*said, f"The method is {method}, with {summary.effort(findings)}."])


def _mesh_sentences(findings: Findings) -> list[str]:
    caveat = f"It leaves out the error of the mesh: {summary.mesh_caveat(findings)}."
    return [] if is_corrected(findings) else [caveat]


def _doubts(findings: Findings, inputs: InputTable) -> list[str]:
    """Those that the figures allow for, and those that they do not."""
    if summary.method_name(findings) == "deterministic":
        return ["Every input is at its mean, so no doubt about the ground is allowed for."]
    names = [one.name for one in inputs.random]
    exact = f" That includes {'; '.join(inputs.exact)}." * bool(inputs.exact)
    return [
        f"It allows for the doubt in {', '.join(names) or 'nothing'}.",
        f"It takes everything else as exact.{exact}",
    ]


def _charts(findings: Findings) -> Iterator[Block]:
    """Two to a picture."""
    charts = list(_chart_panels(findings))
    for start in range(0, len(charts), 2):
        panels, captions = zip(*charts[start : start + 2], strict=True)
        yield Picture(figures.side_by_side(panels), " ".join(dict.fromkeys(captions)))


def _chart_panels(findings: Findings) -> Iterator[tuple[figures.Panel, str]]:
    if findings.levels:
        caption = "The figures on each mesh, and for elements of no size."
        for name in ["pf"] * (findings.levels[0]["pf"] is not None) + ["at_mean"]:
            yield partial(draw_levels, findings, name=name), caption
    if figures.has_values(findings):
        yield partial(draw_histogram, findings), "The values in the sample."
    if findings.history is not None:
        yield partial(draw_convergence, findings), "pf as the samples came in."
    if findings.design:
        yield partial(draw_design, findings), "The design's trials, against its target."
    if findings.timeline:
        yield partial(draw_timeline, findings), "The quantity against time."
    caption = "The force along each member at collapse, which is no working load."
    for name in list(by_structure(findings))[:MOST_STRUCTURES]:
        yield partial(draw_forces, findings, name=name), caption


def _realisation_chapters(findings: Findings, report_data: ReportData) -> Iterator[Chapter]:
    pictures = [
        Picture(
            figures.realisation_figure(findings, one), f"{figures.exhibit_title(findings, one)}."
        )
        for one in report_data.realisations
    ]
    yield Chapter("realisations", "Realisations", pictures)
    if risk := figures.risk_figure(report_data.risk_maps):
        caption = "Where each random property matters, and which ground slides."
        yield Chapter("risk", "Where the risk lies", [Picture(risk, caption)])
    if rows := [(f"{s['x']:.6g}", f"{s['variance_reduction']:.0%}") for s in report_data.soundings]:
        table = Table(rows, ["x", "expected fall in the variance"])
        yield Chapter("soundings", "Where to sound next", [table])
    if panels := [partial(draw_covariances, check) for check in report_data.covariances]:
        caption = "The covariance that each generator gives between elements, against the exact."
        picture = Picture(figures.side_by_side(panels), caption)
        yield Chapter("fields", "The fields against their targets", [picture])


def _sweep_blocks(sweep: SweepFindings) -> Iterator[Block]:
    header, *rows = sweep_rows(sweep)
    yield Picture(sweep_figure(sweep), "The sweep. A band is an interval, or one sd either side.")
    yield Table(rows[:MOST_ROWS], header)
    if len(rows) > MOST_ROWS:
        yield Paragraph(f"The other {len(rows) - MOST_ROWS:,} rows are in outcomes.csv.")
    for title, lines in findings_of(sweep).items():
        yield from [Paragraph(f"{title}:"), *bullets(lines)]


def _sweep_mechanisms(sweep: SweepFindings, report_data: SweepReportData) -> Iterator[Block]:
    for index, exhibit in report_data.realisations.items():
        result, settings = sweep.results[index], settings_text(sweep, sweep.settings[index])
        caption = f"Row {index + 1}, with {settings}. {figures.exhibit_title(result, exhibit)}."
        yield Picture(figures.mechanism_figure(result, exhibit), caption)
