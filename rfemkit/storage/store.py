"""The record of a study and of every outcome, from which a run resumes and a result reopens."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, Self, TypedDict, TypeVar

from rfemkit.contracts.limit_state import (
    GivenFields,
    HomogeneousSoil,
    InModelPoint,
    Point,
    RefinedPoint,
    ShiftedPoint,
)
from rfemkit.contracts.method import Estimate
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Want
from rfemkit.core.strict_json import JsonTable
from rfemkit.mesh.plane import Mesh
from rfemkit.results.result import Result
from rfemkit.storage import format_1, format_2, format_3
from rfemkit.storage.codec import Codec
from rfemkit.storage.database import FILE_NAME, Database
from rfemkit.study.tables import Settings

CODECS = {codec.version: codec for codec in (format_1.CODEC, format_2.CODEC, format_3.CODEC)}
NEWEST = CODECS[max(CODECS)]

T = TypeVar("T")


class Identity(TypedDict):
    """The study that a run belongs to, and the versions of the packages whose parts it uses."""

    study: JsonTable
    versions: Mapping[str, str]


class ModelSignature(TypedDict):
    """What a model gave when its run began, by which a later one is known to be the same."""

    versions: Mapping[str, str]
    at_mean: Outcome
    draw: Sequence[float] | None
    functions: NotRequired[str]


class SweepRecord(TypedDict):
    """The whole study. One with no sweep has no axes, and one empty table of settings."""

    axes: Sequence[Mapping[str, Any]]
    settings: Sequence[Settings]
    study: JsonTable


class StoredResult(NamedTuple):
    """A finished run. `tables` build its study again, without a geometry that is always alike.

    A study with cases has only their runs behind it. `layout` lists the normals that they share.
    """

    result: Result
    estimate: Estimate
    tables: Mapping[str, Any]
    shares_normals: bool
    cases: Sequence["StoredResult"] = ()
    layout: Sequence[tuple[str, int]] | None = None


class Slot(NamedTuple):
    """Where one model's records are filed: its point of the sweep, from 0, and its variant."""

    run: int
    variant: str = ""

    def key(self, name: str) -> tuple[int, str]:
        return self.run, f"{self.variant}/{name}" if self.variant else name

    def within(self, variant: str) -> "Slot":
        """The slot of a model that this one's run needs."""
        return Slot(self.run, self.key(variant)[1])

    def of_case(self, number: int) -> "Slot":
        return self.within(f"case {number}")

    def of_trial(self, value: float) -> "Slot":
        """The slot of one trial of a design."""
        return self.within(f"design {value!r}")


WHOLE = Slot(-1)  # for records about the whole study


def _rows_of(slot: Slot, stored: StoredResult) -> list[tuple[int, str, bytes]]:
    rows = [
        (*slot.key("result"), NEWEST.encode_result(stored.result, stored.estimate)),
        (*slot.key("study"), NEWEST.encode(stored.tables)),
        (*slot.key("shares_normals"), NEWEST.encode(stored.shares_normals)),
        (*slot.key("layout"), NEWEST.encode(stored.layout)),
    ]
    cases = enumerate(stored.cases)
    return rows + [row for number, one in cases for row in _rows_of(slot.of_case(number), one)]


class Store:
    """An output folder's store. It stays in its own format until new results are saved in it."""

    def __init__(self, folder: Path, writing: bool) -> None:
        self.folder, self.writing = folder, writing
        self._database = Database(folder, writing, NEWEST.version)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    @property
    def codec(self) -> Codec:
        return CODECS[self._database.format_version]

    def clear_if_unused(self) -> None:
        """Forget a study that never got an outcome, as after a run that was refused."""
        if self._database.is_empty():
            self._database.clear()

    def identity(self, slot: Slot) -> Identity | None:
        return self._read(slot, "identity")

    def mesh(self, slot: Slot) -> Mesh | None:
        return self._read(slot, "mesh")

    def fingerprint(self, slot: Slot) -> ModelSignature | None:
        return self._read(slot, "fingerprint")

    def sweep(self) -> SweepRecord | None:
        """None unless the study has run to its end."""
        return self._read(WHOLE, "sweep")

    def result(self, slot: Slot) -> StoredResult | None:
        found = self._decoded(self._database.record(*slot.key("result")), self.codec.decode_result)
        if found is None:
            return None
        shares_normals = bool(self._read(slot, "shares_normals"))
        cases = takewhile(bool, (self.result(slot.of_case(number)) for number in count()))
        tables, layout = self._read(slot, "study"), self._read(slot, "layout")
        return StoredResult(*found, tables, shares_normals, [one for one in cases if one], layout)

    def save_identity(self, slot: Slot, identity: Identity) -> None:
        self._write(slot, "identity", identity)

    def save_mesh(self, slot: Slot, mesh: Mesh) -> None:
        self._write(slot, "mesh", mesh)

    def save_fingerprint(self, slot: Slot, fingerprint: ModelSignature) -> None:
        self._write(slot, "fingerprint", fingerprint)

    def save_results(self, sweep: SweepRecord, results: Sequence[StoredResult]) -> None:
        """Save them all or none, and bring an older store up to the newest format."""
        rows = [(*WHOLE.key("sweep"), NEWEST.encode(sweep))]
        for run, stored in enumerate(results):
            rows += _rows_of(Slot(run), stored)
        self._database.write_records(rows, upgrading=True)

    def has_outcomes(self, slot: Slot) -> bool:
        return self._database.has_outcomes(*slot.key(""))

    def outcome(self, slot: Slot, point: Point, want: Want) -> Outcome | None:
        """A run takes no uniform soil from format 1, whose key may stand for another one."""
        is_new = isinstance(point, ShiftedPoint | GivenFields | RefinedPoint | InModelPoint) or (
            isinstance(point, HomogeneousSoil) and self.writing
        )
        codecs = [NEWEST] if is_new else CODECS.values()
        for key in dict.fromkeys(codec.outcome_key(point, want) for codec in reversed([*codecs])):
            if (data := self._database.outcome(*slot.key(key))) is not None:
                return self._decoded(data, self.codec.decode)
        return None

    def outcomes_by_value(self, slot: Slot, want: Want) -> Callable[[float], Outcome | None]:
        """A function that finds an outcome by its very value, unless another has that too."""

        def read(key: str) -> Any:
            return self._decoded(self._database.outcome(slot.run, key), self.codec.decode)

        keys: dict[float, list[str]] = {}
        for key in self._database.outcome_keys(*slot.key(f"{want} ")):
            keys.setdefault(read(key).value, []).append(key)
        return lambda value: read(keys[value][0]) if len(keys.get(value, ())) == 1 else None

    def add_outcomes(
        self, slot: Slot, points: Sequence[Point], want: Want, outcomes: Sequence[Outcome]
    ) -> None:
        rows = [
            (*slot.key(NEWEST.outcome_key(point, want)), self.codec.encode(outcome))
            for point, outcome in zip(points, outcomes, strict=True)
        ]
        self._database.write_outcomes(rows)

    def _read(self, slot: Slot, name: str) -> Any:
        return self._decoded(self._database.record(*slot.key(name)), self.codec.decode)

    def _write(self, slot: Slot, name: str, value: object) -> None:
        self._database.write_records([(*slot.key(name), self.codec.encode(value))])

    def _decoded(self, data: bytes | None, decode: Callable[[bytes], T]) -> T | None:
        try:
            return None if data is None else decode(data)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"a record in {self.folder / FILE_NAME} is damaged ({type(error).__name__}: "
                f"{str(error)[:100]}). Restore the file, or run the study into another folder.",
                code="unreadable_file",
            ) from None
