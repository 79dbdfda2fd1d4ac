"""What is written as TOML reads back the same."""

import tomllib
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from rfemkit.study.toml import toml_document, toml_value

VALUES = st.recursive(
    st.booleans() | st.integers(-9, 9) | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@given(VALUES, st.text())
def test_any_value_and_comment_read_back(value, text):
    assert tomllib.loads(f"key = {toml_value(value)}") == {"key": value}
    tables = {"materials": {text: {"key": value}}, "water": {text: value}, "loads": [value]}
    assert tomllib.loads(toml_document(tables, [text])) == tables


def test_small_tables_stay_on_one_line():
    clay = {"cohesion": {"mean": 20.0, "trend": None, "file": Path("a.csv")}}
    assert toml_document({"materials": {"clay": clay}}, ["A note"]) == (
        '# A note\n\n[materials.clay]\ncohesion = {mean = 20, file = "a.csv"}'
    )
