"""Kernels give their results with a Numba whose insides have moved."""

import runpy
import sys

import numba
import pytest
from numba.core import caching, cpu

from densfc_cli.core import kernels

SOURCE = """
from densfc_cli.core.kernels import inner, kernel

@inner
def twice(x):
    return 2 * x

@kernel
def doubled(x):
    return twice(x)
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    path = tmp_path / "small.py"
    path.write_text(SOURCE)
    return path


def is_loaded(source):
    """Run the kernel as a new process would, and say whether a cache served it."""
    doubled = runpy.run_path(str(source))["doubled"]
    assert doubled(1.5) == 3.0
    return bool(doubled.stats.cache_hits)


def moved(*arguments):
    raise TypeError("takes other arguments now")


def test_without_the_names_that_it_imports_numbas_own_cache_serves(source, monkeypatch):
    numba.njit(lambda: 0)()  # Numba itself imports the name when it first compiles
    monkeypatch.delattr(caching, "FunctionCache")
    monkeypatch.setattr(kernels, "kernel", runpy.run_path(kernels.__file__)["kernel"])
    assert [is_loaded(source), is_loaded(source)] == [False, True]
    assert len(list(source.parent.glob("__pycache__/*.nbi"))) == 1


def test_a_file_that_cannot_be_loaded_is_compiled_again(source, monkeypatch):
    assert [is_loaded(source), is_loaded(source)] == [False, True]
    monkeypatch.setattr(caching.CompileResultCacheImpl, "rebuild", moved)
    assert not is_loaded(source)


@pytest.mark.parametrize("method", ["check_cachable", "reduce"])
def test_code_that_cannot_be_saved_leaves_no_file(source, monkeypatch, method):
    monkeypatch.setattr(caching.CompileResultCacheImpl, method, moved)
    assert [is_loaded(source), is_loaded(source)] == [False, False]
    assert not list(source.parent.glob("__pycache__/*"))


def test_the_cache_may_be_asked_in_other_ways(source):
    doubled = runpy.run_path(str(source))["doubled"]
    assert doubled._cache.load_overload("signature", "context", flags="new") is None
    doubled.recompile()  # which flushes it
    assert doubled(2) == 4


def test_private_options_are_given_only_while_numba_has_them(source, monkeypatch):
    assert kernels._PRIVATE_OPTIONS.items() <= kernels._options().items()
    monkeypatch.setitem(kernels._PRIVATE_OPTIONS, "_gone", True)
    assert not is_loaded(source)
    monkeypatch.setitem(sys.modules, cpu.__name__, None)
    assert kernels._options() == kernels._OPTIONS
