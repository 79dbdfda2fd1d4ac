"""Machine code from disk is never that of another version of a kernel."""

import importlib.util
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
import cached_sizes
from cached_sizes import STEP
from rfemkit.experimental import kernel

@kernel
def f(x):
    return {}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives a kernel as a new process would find it, with one folder for the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def module(name, text):
        path = tmp_path / f"{name}.py"
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
        spec = importlib.util.spec_from_file_location(name, path)
        monkeypatch.setitem(sys.modules, name, importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules[name])
        return sys.modules[name]

    def kernel_of(formula, step=1):
        module("cached_sizes", f"STEP = {step}")
        return module("cached_kernel", SOURCE.format(formula)).f

    return kernel_of


CHANGES = [
    ("x + 1", "x * 100", 1000),
    ("x + STEP", "x + STEP", 17),
    ("x + cached_sizes.STEP", "x + cached_sizes.STEP", 17),
]


@pytest.mark.parametrize("old, new, expected", CHANGES)
def test_a_failed_write_leaves_no_old_code_in_use(load, monkeypatch, old, new, expected):
    def fail(*_):
        raise OSError("the disk is full")

    assert load(old)(10) == 11
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", fail)
        assert load(new, 7)(10) == expected
    assert load(new, 7)(10) == expected
    again = load(new, 7)
    assert again(10) == expected and again.stats.cache_hits


@pytest.mark.parametrize("formula", ["x * 100", "x + 1"])
def test_a_reader_between_the_two_writes_finds_no_other_code(load, monkeypatch, formula):
    """The index is emptied, so its next entry takes the name of the file with the first code."""
    save, read = IndexDataCacheFile._save_data, []

    def read_then_save(*arguments):
        monkeypatch.setattr(IndexDataCacheFile, "_save_data", save)
        read.append(load(formula)(0.5))
        save(*arguments)

    first = load("x + 1")
    assert first(10) == 11
    first._cache.flush()
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", read_then_save)
    assert [load(formula)(0.5)] == read == [50 if formula == "x * 100" else 1.5]
