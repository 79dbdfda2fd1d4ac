"""The subcommands. Each imports what it needs, so that `--help` is quick."""

import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from rfemkit.cli.streams import say
from rfemkit.errors import InputError, UnsavedError


def run(options: argparse.Namespace) -> int:
    from rfemkit.files.study_file import load_with

    try:
        with redirect_stdout(sys.stderr):  # a plugin that prints must not spoil the result
            study = load_with(options.study, options.set)
            result = study.run(options.workers, out=options.out, scheduler=options.scheduler)
    except UnsavedError as error:
        _show(error.result, options.json)
        raise
    _show(result, options.json)
    if options.out:
        print(f"The report is {options.out / 'report.html'}", file=sys.stderr)
    return 0


def replay(options: argparse.Namespace) -> int:
    from rfemkit.files.reopen import open_result
    from rfemkit.report.figures import realisation_figure
    from rfemkit.result import Result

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
            realisation_figure(result, replay, caption).savefig(options.plot, dpi=150)
    return 0


def fit(options: argparse.Namespace) -> int:
    from rfemkit.measuring.fitting import fit as fit_field
    from rfemkit.measuring.measurements import Measurements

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
            (Path(__file__).parents[1] / "files" / "starter.toml").read_text(encoding="utf-8")
        )
    say(f"Wrote {options.study}. Edit it, then: rfemkit check {options.study}")
    return 0


def schema(options: argparse.Namespace) -> int:
    from rfemkit.files.schema import study_schema

    say(json.dumps(study_schema(), indent=1))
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
    from rfemkit.files.study_file import load_with

    with redirect_stdout(sys.stderr):
        study = load_with(options.study, options.set)
        result = study.check_mesh(options.samples, seed=options.seed, workers=options.workers)
    _show(result, options.json)
    return 0


def _show(result: Any, as_json: bool) -> None:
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
    from rfemkit.files.study_file import load_with

    study = load_with(options.study, options.set)
    say(study.check())
    if options.plot:
        with _saving(options.plot, "--plot"):
            study.plot(options.plot)
    return 0


def plugins(options: argparse.Namespace) -> int:
    from rfemkit.registry import ROLES, installed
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
    faults = [*registry.broken, *registry.clashes()]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return bool(faults)
