"""The `rfemkit` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rfemkit.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return int(options.command(options))
    except InputError as error:
        print(f"rfemkit: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("rfemkit: interrupted.", file=sys.stderr)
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
    run.add_argument("--out", type=Path, metavar="DIR", help="save the result and a picture here")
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

    commands.add_parser("plugins", help="list the installed plugins").set_defaults(command=_plugins)
    return parser


def _run(options: argparse.Namespace) -> int:
    from rfemkit.files import output_folder
    from rfemkit.files.study_file import load_with
    from rfemkit.settings import describe

    with redirect_stdout(sys.stderr):  # a plugin that prints must not spoil the result
        study = load_with(options.study, options.set)
        if options.out:
            output_folder.claim(options.out, describe(study))
        result = study.run(options.workers)
    _show(result, options.json)
    if options.out:
        try:
            with redirect_stdout(sys.stderr):
                saved = output_folder.save(options.out, result)
        except OSError as error:
            print(f"rfemkit: could not save into {options.out}: {error}", file=sys.stderr)
            return 1
        print(
            f"Saved {', '.join(saved)} in {options.out}",
            file=sys.stderr,
        )
    return 0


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
        try:
            study.draw(options.draw)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot save {options.draw}: {error}", "--draw") from None
    return 0


def _plugins(options: argparse.Namespace) -> int:
    from rfemkit.registry import ROLES, installed

    registry = installed()
    for role in ROLES:
        print(role)
        for offer in registry.offers:
            if offer.role == role:
                purpose = (offer.kind.__doc__ or "").strip().partition("\n")[0]
                print(f"  {offer.name:<20} {purpose} [{offer.plugin.partition(' ')[0]}]")
    faults = [*registry.broken, *registry.clashes()]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return bool(faults)
