"""The `rfemkit` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rfemkit.errors import InputError, RunError

STOPPED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return int(options.command(options))
    except (InputError, RunError) as error:
        print(f"rfemkit: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else STOPPED
    except KeyboardInterrupt:
        kept = " Run it again to resume." if getattr(options, "out", None) else ""
        print(f"rfemkit: interrupted.{kept}", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rfemkit", description="The random finite element method."
    )
    parser.add_argument("--version", action="version", version=f"rfemkit {version('rfemkit')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    study = argparse.ArgumentParser(add_help=False)
    study.add_argument("study", type=Path, help="a TOML study file")
    study.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE",
        help="replace or create a dotted key with a TOML value, as in field.theta=5",
    )  # fmt: skip

    solving = argparse.ArgumentParser(add_help=False, parents=[study])
    solving.add_argument(
        "--workers", type=int, metavar="N", help="processes (default: one per core)"
    )
    solving.add_argument("--json", action="store_true", help="print the result as one JSON object")

    run = commands.add_parser("run", parents=[solving], help="run a study")
    run.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="keep every outcome here, resume from it, and write a report",
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    run.set_defaults(command=_run)

    check = commands.add_parser(
        "check", parents=[study], help="validate, mesh and describe a study"
    )
    check.add_argument(
        "--draw", type=Path, metavar="FILE", help="draw the section, as .png, .svg or .pdf"
    )
    check.set_defaults(command=_check)

    refine = commands.add_parser(
        "check-mesh", parents=[solving], help="compare a study's mesh with a finer one"
    )
    refine.add_argument(
        "--samples", type=int, default=100, metavar="N", help="realisations (default: 100)"
    )
    refine.add_argument("--seed", type=int, default=0, metavar="N")
    refine.set_defaults(command=_check_mesh)

    replay = commands.add_parser("replay", help="solve one stored realisation again")
    replay.add_argument("folder", type=Path, help="the folder given to run as --out")
    replay.add_argument("index", type=int, nargs="?", help="from 0 (default: mean properties)")
    replay.add_argument("--row", type=int, default=1, metavar="N", help="of a sweep, from 1")
    replay.add_argument("--vtu", type=Path, metavar="FILE", help="save it for ParaView")
    replay.add_argument("--draw", type=Path, metavar="FILE", help="save a picture")
    replay.set_defaults(command=_replay)

    fit = commands.add_parser("fit", help="fit a random field to measurements")
    fit.add_argument("file", type=Path, help="a CSV, TSV or xlsx table")
    fit.add_argument("--x", default="x", metavar="COLUMN")
    fit.add_argument("--y", metavar="COLUMN", help="elevation")
    fit.add_argument("--depth", metavar="COLUMN", help="below the ground, in place of --y")
    fit.add_argument("--value", default="value", metavar="COLUMN")
    fit.add_argument("--sheet", help="of a workbook")
    fit.add_argument("--decimal", help="the decimal mark, if the file leaves it unclear")
    fit.add_argument(
        "--distribution", default="lognormal", help="lognormal (the default) or normal"
    )
    fit.add_argument("--covariance", default="markov")
    fit.add_argument("--trend", action="store_true", help="let the mean change with depth")
    fit.add_argument("--datum", type=float, help="the trend's top (default: the highest reading)")
    fit.add_argument("--draw", type=Path, metavar="FILE", help="save the diagnostic plots")
    fit.add_argument("--json", action="store_true", help="print the fit as one JSON object")
    fit.set_defaults(command=_fit)

    new = commands.add_parser("new", help="write a commented study to start from")
    new.add_argument("study", type=Path, nargs="?", default=Path("study.toml"))
    new.set_defaults(command=_new)

    commands.add_parser("schema", help="print a JSON Schema of study files").set_defaults(
        command=_schema
    )

    plugins = commands.add_parser("plugins", help="list the installed plugins")
    plugins.add_argument("--reference", action="store_true", help="with every key, as Markdown")
    plugins.set_defaults(command=_plugins)
    return parser


def _run(options: argparse.Namespace) -> int:
    from rfemkit.files.study_file import load_with

    with redirect_stdout(sys.stderr):  # a plugin that prints must not spoil the result
        study = load_with(options.study, options.set)
        result = study.run(options.workers, out=options.out, scheduler=options.scheduler)
    _show(result, options.json)
    if options.out:
        print(f"The report is {options.out / 'report.html'}", file=sys.stderr)
    return 0


def _replay(options: argparse.Namespace) -> int:
    from rfemkit.files.reopen import open_result
    from rfemkit.report.figures import realisation_figure
    from rfemkit.result import Result

    opened = open_result(options.folder)
    results = [opened] if isinstance(opened, Result) else opened.results
    if not 1 <= options.row <= len(results):
        raise InputError(f"got {options.row}; give 1 to {len(results)}.", "--row")
    result = results[options.row - 1]
    replay = result.replay(options.index)
    print(f"{result.quantity} {replay.outcome.value:.6g} ({replay.outcome.status})")
    caption = "Mean properties" if options.index is None else f"Realisation {options.index}"
    with _saving(options.vtu, "--vtu"):
        if options.vtu:
            replay.to_vtu(options.vtu)
    with _saving(options.draw, "--draw"):
        if options.draw:
            realisation_figure(result, replay, caption).savefig(options.draw, dpi=150)
    return 0


def _fit(options: argparse.Namespace) -> int:
    from rfemkit.measuring.fitting import fit
    from rfemkit.measuring.measurements import Measurements

    keys = "file", "x", "y", "depth", "value", "sheet", "decimal"
    measurements = Measurements(**{key: getattr(options, key) for key in keys})
    found = fit(
        measurements, options.distribution, options.trend, options.datum, options.covariance
    )
    _show(found, options.json)
    if options.draw:
        with _saving(options.draw, "--draw"):
            found.plot(options.draw)
    return 0


def _new(options: argparse.Namespace) -> int:
    with _saving(options.study, "study"), options.study.open("x", encoding="utf-8") as file:
        file.write((Path(__file__).parent / "files" / "starter.toml").read_text(encoding="utf-8"))
    print(f"Wrote {options.study}. Edit it, then: rfemkit check {options.study}")
    return 0


def _schema(options: argparse.Namespace) -> int:
    from rfemkit.files.schema import study_schema

    print(json.dumps(study_schema(), indent=1))
    return 0


@contextmanager
def _saving(path: Path, option: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot save {path}: {error}. Name another file.", option) from None


def _check_mesh(options: argparse.Namespace) -> int:
    from rfemkit.files.study_file import load_with

    with redirect_stdout(sys.stderr):
        study = load_with(options.study, options.set)
        result = study.check_mesh(options.samples, options.seed, options.workers)
    _show(result, options.json)
    return 0


def _show(result: Any, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result.summary(False))
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _check(options: argparse.Namespace) -> int:
    from rfemkit.files.study_file import load_with

    study = load_with(options.study, options.set)
    print(study.check())
    if options.draw:
        with _saving(options.draw, "--draw"):
            study.draw(options.draw)
    return 0


def _plugins(options: argparse.Namespace) -> int:
    from rfemkit.registry import ROLES, installed
    from rfemkit.report.reference import reference

    registry = installed()
    if options.reference:
        print(reference(registry.offers))
    for role in () if options.reference else ROLES:
        print(role)
        for offer in registry.offers:
            if offer.role == role:
                purpose = (offer.kind.__doc__ or "").strip().partition("\n")[0]
                print(f"  {offer.name:<20} {purpose} [{offer.plugin.partition(' ')[0]}]")
    faults = [*registry.broken, *registry.clashes()]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return bool(faults)
