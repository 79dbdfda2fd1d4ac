"""The subcommands. Each imports what it needs, so that `--help` is quick."""

import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from rfemkit.cli.streams import say
from rfemkit.core.errors import InputError, UnsavedError

if TYPE_CHECKING:
    from rfemkit.api.fit import Fit
    from rfemkit.api.mesh_check import MeshCheck
    from rfemkit.api.result import Result
    from rfemkit.api.study import Study
    from rfemkit.api.sweep_result import SweepResult


def _study(options: argparse.Namespace) -> "Study":
    from rfemkit.api.study import Study
    from rfemkit.inputs.study_file import read_study

    return read_study(options.study, options.set, Study)


def run(options: argparse.Namespace) -> int:
    try:
        with redirect_stdout(sys.stderr):  # a plugin that prints must not spoil the result
            study = _study(options)
            result = study.run(options.workers, out=options.out, scheduler=options.scheduler)
    except UnsavedError as error:
        _show(cast("Result | SweepResult", error.result), options.json)
        raise
    _show(result, options.json)
    if options.out:
        print(f"The report is {options.out / 'report.html'}", file=sys.stderr)
    return 0


def replay(options: argparse.Namespace) -> int:
    from rfemkit.api.opening import open_result
    from rfemkit.api.result import Result, run_behind
    from rfemkit.report.figures import realisation_figure
    from rfemkit.running.exhibits import exhibit

    opened = open_result(options.folder)
    results = [opened] if isinstance(opened, Result) else opened.results
    if not 1 <= options.row <= len(results):
        raise InputError(f"got {options.row}; give 1 to {len(results)}.", "--row")
    result = results[options.row - 1]
    replay = result.replay(options.index)
    say(f"{result.quantity} {replay.outcome.value:.6g} ({replay.outcome.status})")
    caption = "Mean properties" if options.index is None else f"Realisation {options.index}"
    with _saving(options.vtu, "--vtu"):
        if options.vtu:
            replay.to_vtu(options.vtu)
    with _saving(options.plot, "--plot"):
        if options.plot:
            shown = exhibit(run_behind(result), caption, replay)
            realisation_figure(result, shown).savefig(options.plot, dpi=150)
    return 0


def fit(options: argparse.Namespace) -> int:
    from rfemkit.api.fit import fit as fit_field
    from rfemkit.inputs.measurements import Measurements

    def chosen(*keys: str) -> dict[str, Any]:
        return {key: getattr(options, key) for key in keys}

    measurements = Measurements(**chosen("file", "x", "y", "depth", "value", "sheet", "decimal"))
    found = fit_field(measurements, **chosen("distribution", "trend", "datum", "covariance"))
    _show(found, options.json)
    if options.plot:
        with _saving(options.plot, "--plot"):
            found.plot(options.plot)
    return 0


def new(options: argparse.Namespace) -> int:
    with _saving(options.study, "study"), options.study.open("x", encoding="utf-8") as file:
        file.write(
            (Path(__file__).parents[1] / "inputs" / "starter.toml").read_text(encoding="utf-8")
        )
    say(f"Wrote {options.study}. Edit it, then: rfemkit check {options.study}")
    return 0


def schema(options: argparse.Namespace) -> int:
    from rfemkit.api.study import Study
    from rfemkit.inputs.schema import study_schema

    say(json.dumps(study_schema(Study), indent=1))
    return 0


@contextmanager
def _saving(path: Path, option: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot save {path}: {error}. Name another file.", option) from None


def check_mesh(options: argparse.Namespace) -> int:
    with redirect_stdout(sys.stderr):
        study = _study(options)
        result = study.check_mesh(options.samples, seed=options.seed, workers=options.workers)
    _show(result, options.json)
    return 0


def _show(result: "Result | SweepResult | Fit | MeshCheck", as_json: bool) -> None:
    try:
        say(
            json.dumps(result.to_dict(), allow_nan=False)
            if as_json
            else result.summary(with_warnings=False)
        )
    finally:
        for warning in result.warnings:
            print(f"warning: {warning}", file=sys.stderr)


def check(options: argparse.Namespace) -> int:
    study = _study(options)
    say(study.check())
    if options.plot:
        with _saving(options.plot, "--plot"):
            study.plot(options.plot)
    return 0


def plugins(options: argparse.Namespace) -> int:
    from rfemkit.contracts.registry import ROLES, installed
    from rfemkit.report.reference import reference

    registry = installed()
    if options.reference:
        say(reference(registry.offers))
    for role in () if options.reference else ROLES:
        say(role)
        for offer in registry.offers:
            if offer.role == role:
                purpose = (offer.kind.__doc__ or "").strip().partition("\n")[0]
                say(f"  {offer.name:<20} {purpose} [{offer.plugin.partition(' ')[0]}]")
    for sentence in registry.displacements():
        print(f"note: {sentence}", file=sys.stderr)
    faults = [*registry.broken, *registry.clashes()]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return bool(faults)
