"""The `rfemkit` command."""

import gc
import sys
from collections.abc import Sequence

from rfemkit.cli.parser import build_parser
from rfemkit.cli.streams import use_utf8
from rfemkit.core.errors import InputError, RunError

STOPPED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        return int(options.command(options))
    except (InputError, RunError) as error:
        print(f"rfemkit: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else STOPPED
    except KeyboardInterrupt:
        kept = " Run it again to resume." if getattr(options, "out", None) else ""
        print(f"rfemkit: interrupted.{kept}", file=sys.stderr)
        return INTERRUPTED


def console() -> int:
    """`main`, in a process of its own.

    Importing makes many objects, and they all stay. Searching them for garbage, on the way in and
    at exit, would take a fifth of a short run.
    """
    gc.set_threshold(200_000)
    use_utf8()
    status = main()
    gc.freeze()
    return status
