"""Symbols share batches and checkpoints, and yet each has its own result, whatever the engine and whenever a kill."""

import signal
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from processes import finish, start

from densfc_cli.cli import console
from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.execution import batches
from densfc_cli.execution.checkpoints import Checkpoints
from densfc_cli.execution.engines import Engine
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult, whole_table
from densfc_cli.execution.tasks import Task, run_tasks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output import sources
from densfc_cli.io.output.encoding import write_parquet
from densfc_cli.io.output.pieces import Piece
from densfc_cli.report.cells import Panel

LENGTHS = {"A": 1, "B": 3, "C": 300, "D": 0, "E": 2, "F": 2000, "G": 1}


def table_of(symbol, rows):
    quantiles = np.random.default_rng(rows).normal(size=(rows, 40))
    return Table.of("forecasts", {"symbol": symbol, "mean": quantiles[:, 0], "quantiles": quantiles})


def result_of(symbol):
    return SymbolResult.of(symbol, {"forecasts": table_of(symbol, LENGTHS[symbol])}, Remarks())


def run(folder, makers, jobs=1):
    tasks = [Task(symbol, (), make) for symbol, make in makers.items()]
    with Runtime(Engine(jobs), checkpoints=folder and Checkpoints(folder, "run")) as runtime:
        return run_tasks(tasks, runtime)


def written(results, name):
    with Path(name).open("wb") as sink:
        write_parquet([result.pieces["forecasts"] for result in results], sink, {}, {})
    return pq.ParquetFile(name)


def group_lengths(file):
    return [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]


def refuse():
    raise InputError("not now")


MAKERS = {symbol: partial(result_of, symbol) for symbol in LENGTHS}


def test_the_file_is_the_same_however_the_symbols_were_batched(tmp_path, monkeypatch):
    assert group_lengths(written([make() for make in MAKERS.values()], tmp_path / "plain")) == [4, 300, 2, 2000, 1]
    monkeypatch.setattr(sources.Section, "read", None)  # the client decodes no row group
    for index, (jobs, seconds) in enumerate([(1, 60), (1, 0), (2, 60)]):
        monkeypatch.setattr(batches, "_SECONDS", seconds)
        written(run(tmp_path / f"parts{index}", MAKERS, jobs)[0], tmp_path / "batched")
        assert (tmp_path / "batched").read_bytes() == (tmp_path / "plain").read_bytes()
    assert [len(list((tmp_path / f"parts{index}").iterdir())) for index in (0, 1)] == [1, len(MAKERS)]


@pytest.mark.parametrize("has_checkpoints", [True, False])
def test_a_symbol_that_fails_or_cannot_be_encoded_leaves_its_batch_whole(tmp_path, has_checkpoints, monkeypatch):
    def not_encodable():
        return SymbolResult.of("Y", {"forecasts": Table.of("forecasts", {"mean": np.array([1j])})}, Remarks())

    monkeypatch.delenv("DENSFC_DEBUG", raising=False)
    makers = {"A": MAKERS["A"], "X": refuse, "Y": not_encodable, "Z": lambda: 1 / 0, "B": MAKERS["B"]}
    results, is_complete = run(tmp_path if has_checkpoints else None, makers)
    assert not is_complete and whole_table(results, "forecasts")["symbol"].tolist() == ["A", "B", "B", "B"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-1],
        lambda data: data[: len(data) // 2],
        lambda data: data[:4096] + bytes(4096) + data[8192:],
        lambda data: data.replace(b'"complete": true', b'"complete": null'),
    ],
)
def test_a_torn_checkpoint_is_not_taken_up(tmp_path, damage):
    run(tmp_path, {symbol: MAKERS[symbol] for symbol in "AC"})
    [torn] = tmp_path.iterdir()
    run(tmp_path, {symbol: MAKERS[symbol] for symbol in "BF"})
    torn.write_bytes(damage(torn.read_bytes()))
    results, _ = run(tmp_path, dict.fromkeys("ABCF", refuse))
    assert [result.symbol for result in results] == ["B", "F"]
    assert np.array_equal(results[1].pieces["forecasts"].table()["quantiles"], table_of("F", 2000)["quantiles"])


def test_cuts_and_stored_rows_come_back_from_a_checkpoint(tmp_path):
    old = written([result_of("C")], tmp_path / "old.parquet").read()
    stored = Piece.of_row_groups("forecasts", Input(tmp_path / "old.parquet"), [0])
    new = Piece.of(table_of("C", 10))
    pieces = {
        "cut": Piece.joined([stored, new.sliced(0, 7).apart(), new.sliced(7, 10)]),
        "small": Piece.joined([stored.sliced(5, 8), new]),
    }
    makers = {name: partial(SymbolResult, name, {"forecasts": piece}) for name, piece in pieces.items()}
    run(tmp_path / "parts", makers)
    file = written(run(tmp_path / "parts", dict.fromkeys(makers, refuse))[0], tmp_path / "new.parquet")
    assert group_lengths(file) == [300, 7, 3, 13]
    means = old["mean"].to_pylist()
    assert file.read()["mean"].to_pylist() == [*means, *new.table()["mean"], *means[5:8], *new.table()["mean"]]


def test_large_symbols_go_to_workers_alone_and_the_last_shares_are_small():
    sizes = [1e5] * 500 + [1e8] * 3 + [1e5] * 500
    shares = list(batches._shares(sizes, workers=2))
    assert shares[0].start == 0 and shares[-1] == slice(1002, 1003) and len(shares) < 60
    assert all(one.stop == other.start for one, other in pairwise(shares))
    assert all(slice(index, index + 1) in shares for index in (500, 501, 502))


def test_serial_forked_and_dask_write_the_same_bytes_and_stdout_the_same_rows(densfc):
    densfc("simulate", "market", "--n", 290, "--paths", 12, "-o", "prices.parquet")
    command = "forecast", "prices.parquet", "-m", "ewma", "--window", 30, "-q"
    densfc(*command, "-o", "serial.parquet", "--jobs", 1)
    densfc(*command, "-o", "forked.parquet", "--jobs", 2)
    finish(start(*command, "-o", "dask.parquet", "--jobs", 2, "--scheduler", "local"))
    assert pq.ParquetFile("serial.parquet").num_row_groups >= 12  # so that the workers encode them
    assert Path("serial.parquet").read_bytes() == Path("forked.parquet").read_bytes()
    assert Path("serial.parquet").read_bytes() == Path("dask.parquet").read_bytes()
    densfc(*command, "-o", "f.csv", "--jobs", 1)
    assert densfc(*command, "-o", "-", "--jobs", 2).out == Path("f.csv").read_text()


def test_an_interrupt_saves_the_batch_so_far(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, {"A": MAKERS["A"], "B": MAKERS["B"], "C": partial(signal.raise_signal, signal.SIGINT)})
    assert [result.symbol for result in run(tmp_path, dict.fromkeys("ABC", refuse))[0]] == ["A", "B"]


@pytest.mark.parametrize("odd", ["plain", "東京", "", "two\nlines", "\x1b[0m", "long " * 30])
def test_a_long_summary_looks_as_rich_would_lay_it_out(capsys, monkeypatch, odd):
    rows = [[f"S{index}", odd if index == 7 else "auto", f"{index**2 / 7:.3f}", "-"] for index in range(60)]
    panels = [Panel("Title", ["symbol", "model", "sd", "VaR 99"], rows, (0, 1), ["Footer"])]
    console.show(panels)
    quick = capsys.readouterr().out
    monkeypatch.setattr(console, "_MANY_ROWS", 1000)
    console.show(panels)
    assert quick == capsys.readouterr().out
