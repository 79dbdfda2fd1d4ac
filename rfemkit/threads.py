"""Keeping the numerical libraries to one thread."""

from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which BLAS uses one thread, so that its sums come out the same everywhere."""
    return _libraries().limit(limits=1)
