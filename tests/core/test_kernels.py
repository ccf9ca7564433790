"""The cache of compiled code, and which kernels the commands compile."""

import json
import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest

from densfc_cli.core import kernels
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions import t_kernels
from densfc_cli.models.registry import MODELS, model_class
from densfc_cli.scaling import segments

SOURCE = """
from densfc_cli.core.kernels import kernel

@kernel
def doubled(x):
    return 2 * x
"""
RACE = """
import multiprocessing
kernel(lambda: 0)()  # the compiler is set up once for all
context = multiprocessing.get_context("fork")
barrier = context.Barrier(8)

def run(x):
    barrier.wait()
    assert repr(doubled(x)) == repr(2 * x)

racers = [context.Process(target=run, args=(x,)) for x in (3, 1.5) * 4]
[racer.start() for racer in racers], [racer.join() for racer in racers]
assert [racer.exitcode for racer in racers] == [0] * 8
assert (repr(doubled(3)), repr(doubled(1.5))) == ("6", "3.0") and not doubled.stats.cache_misses
"""
# Prints, after each command, how many signatures each kernel has been given so far.
COMMANDS = """
import json, sys
from densfc_cli.cli.main import run

for command in json.loads(sys.argv[1]):
    assert run(command) == 0, command
    modules = [(name, module) for name, module in sys.modules.items() if name.startswith("densfc_cli.")]
    found = {
        f"{name.rpartition('.')[2]}.{key}": len(value.signatures)
        for name, module in modules
        for key, value in vars(module).items()
        if hasattr(value, "py_func") and value.signatures
    }
    print("kernels", json.dumps(found))
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (path := tmp_path / "small.py").write_text(SOURCE)
    return path


def is_loaded(source, expected=3.0):
    """Run the kernel as a new process would, and say whether the cache served it."""
    doubled = runpy.run_path(str(source))["doubled"]
    assert doubled(1.5) == expected
    return bool(doubled.stats.cache_hits)


def test_a_kernel_is_compiled_once_and_again_when_its_file_changes(source):
    assert [is_loaded(source), is_loaded(source)] == [False, True]
    source.write_text(SOURCE.replace("2 * x", "20 * x"))
    assert [is_loaded(source, 30.0), is_loaded(source, 30.0)] == [False, True]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]])
def test_a_damaged_file_is_replaced(source, damage):
    is_loaded(source)
    (stored,) = source.parent.glob("__pycache__/*.nbc")
    stored.write_bytes(damage(stored.read_bytes()))
    assert [is_loaded(source), is_loaded(source)] == [False, True]


def test_a_file_that_cannot_be_written_is_done_without(source):
    is_loaded(source)
    (stored,) = source.parent.glob("__pycache__/*.nbc")
    stored.unlink()
    stored.mkdir()
    assert not is_loaded(source) and list(stored.parent.iterdir()) == [stored]


@pytest.mark.parametrize("has_home", [True, False])
def test_an_unwritable_installation_uses_the_home_folder_or_no_cache(source, monkeypatch, has_home):
    # Files stand in the folders' way, since permissions do not stop root.
    (source.parent / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str((source.parent if has_home else source) / "home"))
    assert [is_loaded(source), is_loaded(source)] == [False, has_home]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_eight_processes_share_a_cold_cache(source, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(source.parent / "cache"))
    source.write_text(SOURCE + RACE)
    subprocess.run([sys.executable, source], check=True)


def kernels_after(folder, *commands):
    given = json.dumps([list(map(str, command)) for command in commands])
    ran = subprocess.run([sys.executable, "-c", COMMANDS, given], capture_output=True, text=True, cwd=folder)
    assert ran.returncode == 0, ran.stderr
    return [json.loads(line[8:]) for line in ran.stdout.splitlines() if line.startswith("kernels ")]


def test_a_command_compiles_only_its_own_kernels_and_each_once(tmp_path, samples):
    bars, daily = samples / "equity_5min.parquet", samples / "daily.csv"
    latest = ("forecast", bars, "--latest", "--window", 80, "--jobs", 1)
    of = {kind: [f"-m{name}" for name in MODELS if model_class(name).target is kind] for kind in TargetKind}
    listing, ewma, hs, garch, auto, first_edition, *_, every = kernels_after(
        tmp_path,
        ["models"],
        *([*latest, "-m", model] for model in ("ewma", "hs", "garch", "auto", "auto:edition=1")),
        [*latest, *of[TargetKind.RETURN], "-mufnp:weights=crps,hurst=dfa", "--params", "p.csv", "--densities", "d.csv"],
        [*latest, *of[TargetKind.POSITIVE], "--target", "rv", "--horizon", 2],
        [*latest, *of[TargetKind.DENSITY], "--target", "intraday"],
        ["forecast", daily, "--start", "2024-12-20", "--horizon", 2, "-mauto", "-mgjr:ma=1", "-mhs"],
        ["hurst", bars],
        ["test-unifractal", bars, "--null", "shuffle", "--reps", 19],
        ["fit-acd", daily, "--target", "volume"],
    )
    assert listing == ewma == {}
    assert set(hs) == {f"kde_kernels.{name}" for name in ("add_narrow", "integrate", "quantiles", "evaluate")}
    assert set(garch) - set(hs) == {
        *("linear_filter._from_inputs", "garch._filter", "gjr_lanes._side_by_side"),
        *("optimiser_steps._bounded_newton_steps", "optimiser_steps._bfgs_update"),
    }
    assert {name.partition(".")[0] for name in set(auto) - set(garch)} == {
        *("drift", "variances", "signals", "averages", "seasons", "recurrence", "network", "outputs", "spline_pieces")
    }
    assert set(first_edition) - set(auto) == {
        *("first_edition._accumulate", "second_stage._lay_out", "second_stage._slope_derivatives", "t_kernels.skewed")
    }
    assert len(every) > 35 and [name for name, count in every.items() if count > 1] == []


VECTOR, MATRIX, EDGES = np.ones(3), np.ones((1, 9)), np.arange(2)


@pytest.mark.parametrize(
    ("compiled", "arguments"),
    [
        (t_kernels.symmetric, (VECTOR, VECTOR, EDGES, MATRIX, VECTOR, VECTOR, VECTOR, MATRIX)),
        (segments.power_sums, (MATRIX, MATRIX, EDGES, MATRIX[None])),
    ],
)
def test_sums_in_the_hottest_loops_vectorise(compiled, arguments):
    fresh, signature = numba.njit(**kernels._OPTIONS)(compiled.py_func), tuple(map(numba.typeof, arguments))
    fresh.compile(signature)
    assert "llvm.vector.reduce.fadd" in fresh.inspect_llvm(signature)
