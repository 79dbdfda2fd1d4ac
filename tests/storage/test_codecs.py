"""The stored format is the codec's, and not that of the live classes."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, fields, is_dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from helpers.released_stores import NAMES, unpacked
from rfemkit.contracts.limit_state import (
    Draw,
    HomogeneousSoil,
    InModelPoint,
    RefinedPoint,
    ShiftedPoint,
)
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import Solid
from rfemkit.plugin import Estimate, Outcome
from rfemkit.results.contents import arrays_of
from rfemkit.results.result import Result
from rfemkit.storage import format_1
from rfemkit.storage.codec import Record
from rfemkit.storage.store import NEWEST


@pytest.mark.parametrize("name", NAMES)
def test_format_1_writes_the_very_bytes_that_the_release_wrote(name, tmp_path):
    codec, query = (
        format_1.CODEC,
        "SELECT name, content FROM records UNION ALL SELECT '', content FROM outcomes",
    )
    with closing(sqlite3.connect(unpacked(name, tmp_path) / "study.sqlite")) as database:
        rows = database.execute(query).fetchall()
    assert "result" in dict(rows)
    for record, data in rows:
        if record == "result":
            assert codec.encode_result(*codec.decode_result(data)) == data
        else:
            assert codec.encode(codec.decode(data)) == data


def test_a_live_class_can_be_renamed_without_changing_what_is_stored():
    @dataclass
    class Realisation:
        number: int
        stream: int

    layouts = {"Draw": Record(Realisation, {"seed": "stream", "index": "number"})}
    renamed, stored = replace(NEWEST, layouts=layouts), NEWEST.encode(Draw(seed=5, index=9))
    assert renamed.decode(stored) == Realisation(number=9, stream=5)
    assert renamed.encode(renamed.decode(stored)) == stored


def test_no_live_field_is_lost_for_want_of_a_place_in_the_newest_format():
    # Four come only with a mechanism, and outcomes are stored before they are corrected.
    not_stored = {Outcome: {"fields", "water", "members", "slices", "on_mesh"}}
    not_stored[Mesh] = {"at_rest"}
    not_stored[Solid] = {
        "refinement",
        "at_rest",
        "is_prismatic",
    }  # only the study's own mesh is stored
    not_stored[Estimate] = {"failures"}  # they serve only while cases are combined
    for kind, names in NEWEST.layouts.values():
        live = {one.name for one in fields(kind)} if is_dataclass(kind) else {*kind.__annotations__}
        assert live - not_stored.get(kind, set()) == {*names.values()}
    kept = {*NEWEST.figures.values(), *arrays_of(Estimate()), "outcomes", "cases", "_run"}
    assert {one.name for one in fields(Result)} == kept


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
        lambda inner: (
            st.lists(inner)
            | st.tuples(inner, inner)
            | st.dictionaries(st.text() | st.sampled_from(["array", "dict", "Draw"]), inner)
        ),
        max_leaves=10,
    )
)
def test_any_plain_value_comes_back_as_it_went(value):
    assert NEWEST.decode(NEWEST.encode(value)) == value


@pytest.mark.parametrize(
    "damage, said",
    [
        ("UPDATE records SET content = substr(content, 1, 50) WHERE name = 'mesh'", "is damaged"),
        ("DELETE FROM records WHERE name = 'result'", "has lost a record"),
    ],
)
def test_a_damaged_store_is_refused_in_words(damage, said, tmp_path):
    with (
        closing(sqlite3.connect(unpacked("form", tmp_path) / "study.sqlite")) as database,
        database,
    ):
        database.execute(damage)
    with pytest.raises(rf.InputError, match=said):
        rf.open_result(tmp_path)


def test_points_that_give_different_outcomes_are_stored_under_different_keys():
    soil, draw, cut = HomogeneousSoil((50.0,)), Draw(0, 0), (np.array([1, 2]),)
    points = [
        soil,
        replace(soil, is_mean=True),
        replace(soil, conditioned=False),
        draw,
        ShiftedPoint(draw, 2.0),
        ShiftedPoint(draw, 2.0, np.ones(3)),
        RefinedPoint(soil, cut, draw),
        RefinedPoint(replace(soil, is_mean=True), cut, draw),
        RefinedPoint(soil, cut, draw, held=np.array([4])),
        InModelPoint((1.0,), draw),
    ]
    assert len({NEWEST.outcome_key(point, "value") for point in points}) == len(points)
