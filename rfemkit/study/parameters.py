"""A study's named numbers. Each is fixed, random, or a formula of the others."""

import keyword
import reprlib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from rfemkit.contracts.randomness import CrossCorrelation, Uncertain
from rfemkit.core.errors import InputError, at, check_limit, suggest
from rfemkit.core.formulas import FUNCTIONS, Formula, is_formula, unknown_name
from rfemkit.core.parts import Part
from rfemkit.fem.ground import Values
from rfemkit.study.property import Property, one_number
from rfemkit.study.settings import formulas_in, substituted
from rfemkit.study.uncertain_part import correlation_matrix

MOST = 200
CORRELATIONS = "correlations"


@dataclass(frozen=True, eq=False)
class RandomNumbers(Uncertain):
    """Random numbers that belong to no material, in the form of a part that has properties."""

    given: Mapping[str, Property]
    least: float = -np.inf
    correlations: Sequence[CrossCorrelation] = ()

    def properties(self) -> Mapping[str, Property]:
        return self.given

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return self.least, np.inf


class _Pairs(Part):
    correlations: tuple[CrossCorrelation, ...]


class Parameters:
    """The table of parameters, as it was `written`, worked out in the order that it needs."""

    def __init__(self, written: object) -> None:
        if not isinstance(written, Mapping):
            raise InputError(f"got {reprlib.repr(written)}; give a table of named numbers.")
        entries = {name: item for name, item in written.items() if name != CORRELATIONS}
        _check_names(entries)
        self.means: dict[str, float] = {}
        self.random: dict[str, Property] = {}
        self._derived: dict[str, Formula] = {}
        self._behind: dict[str, frozenset[str]] = {}
        for name in _in_order(entries):
            with at(name):
                self._add(name, entries[name])
        self.random = {name: self.random[name] for name in entries if name in self.random}
        pairs = written.get(CORRELATIONS, [])
        with at(CORRELATIONS):
            self._require_fixed(pairs)
            pairs = substituted(pairs, self.means)
        self._pairs = _Pairs(correlations=pairs).correlations
        self._check_pairs()
        self.table: dict[str, Any] = {n: self.random.get(n, self.means[n]) for n in entries}
        self.table |= {CORRELATIONS: self._pairs} if self._pairs else {}

    def values(self, drawn: Mapping[str, float]) -> dict[str, float]:
        """Every parameter, given some of the random ones. The rest of those are at their means."""
        found = {**self.means, **drawn}
        for name, formula in self._derived.items():
            with at("parameters", name):
                found[name] = formula.value(found)
        return found

    def behind(self, written: object) -> frozenset[str]:
        """The parameters that some formulas rest on, directly or through other parameters."""
        names = {name for _, formula in formulas_in(written) for name in formula.names}
        return frozenset(names).union(*(self._behind.get(name, ()) for name in names))

    def quantile(self, name: str, gaussian: float) -> float:
        """The value of a random parameter whose underlying Gaussian is this."""
        return float(self.random[name].distribution.from_normal(np.array([gaussian]))[0])

    def random_behind(self, written: object) -> list[str]:
        behind = self.behind(written)
        return [name for name in self.random if name in behind]

    def as_part(self, names: Sequence[str]) -> RandomNumbers:
        """Some of the random parameters, with the correlations between them."""
        pairs = [pair for pair in self._pairs if set(pair.between) <= set(names)]
        return RandomNumbers({name: self.random[name] for name in names}, correlations=pairs)

    def _add(self, name: str, written: object) -> None:
        self._behind[name] = self.behind(written)
        if is_formula(written):
            self._derived[name] = Formula(written)
        else:
            self._require_fixed(written)
        given = one_number(substituted(written, self.means))
        if isinstance(given, Property):
            self.random[name], given = given, given.distribution.moments()[0]
        self.means[name] = given

    def _require_fixed(self, written: object) -> None:
        for place, formula in formulas_in(written):
            with at(*place):
                formula.value(self.means)
            if random := self.random_behind(formula.text):
                raise InputError(
                    f'"{formula.text}" rests on {random[0]}, which is random, and this must be '
                    "fixed. To join two random numbers, write a formula that holds both.",
                    *place,
                )

    def _check_pairs(self) -> None:
        """A pair lapses while one of its two is fixed, as in a sweep."""
        for index, pair in enumerate(self._pairs):
            for name in pair.between:
                if name not in self.means or self.random_behind(f"= {name}") not in ([], [name]):
                    message = f"{name!r} has no distribution. {suggest(name, self.random)}"
                    raise InputError(message, CORRELATIONS, index, "between", code="unknown_name")
        correlation_matrix(self.as_part(list(self.random)))


def _check_names(entries: Mapping[Any, object]) -> None:
    check_limit(len(entries), MOST, "parameters", "Give fewer.")
    for name in entries:
        is_word = isinstance(name, str) and unicodedata.normalize("NFKC", name) == name
        if not (is_word and name.isidentifier()) or keyword.iskeyword(name) or name in FUNCTIONS:
            raise InputError(
                f"{reprlib.repr(name)} cannot stand in a formula. Start a name with a letter, use "
                "letters, digits and _, and avoid the functions' names and words such as lambda."
            )


def _in_order(entries: Mapping[str, object]) -> list[str]:
    needs: dict[str, list[str]] = {name: [] for name in entries}
    for place, formula in formulas_in(entries):
        with at(*place):
            for name in sorted(formula.names):
                if name not in entries:
                    raise unknown_name(formula, name, entries)
                needs[str(place[0])].append(name)
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(
            f"its definition is circular: {' needs '.join(circle)}. Give one of them a number.",
            circle[0],
        ) from None
