"""What cron and make need: whole outputs, one writer at a time, bare surroundings and a log for machines."""

import datetime
import errno
import json
import os
import resource
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, save, weekdays
from processes import command, finish, start

from densfc_cli.io.output import writing
from densfc_cli.market import loading


def listed():
    return sorted(str(path) for path in Path().rglob("*"))


def test_a_file_that_outgrows_the_disk_leaves_every_earlier_output(densfc):
    densfc("ingest", save(bars(weekdays("2024-01-02", 5))), "-o", "bars.csv", "--daily", "days.csv")
    save(bars(weekdays("2024-01-02", 60)))
    before = {name: Path(name).read_bytes() for name in listed()}

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    err = finish(start("ingest", "in.csv", "-q", "--daily", "days.csv", "-o", "bars.csv", preexec_fn=limit), 1)
    assert err == "Error: Cannot write bars.csv: File too large. Free space or choose another place.\n"
    assert {name: Path(name).read_bytes() for name in listed()} == before


@pytest.mark.parametrize("failing", range(1, 6))  # a checkpoint, and the opening and the syncing of two files
def test_a_full_disk_at_any_write_changes_nothing(densfc, monkeypatch, failing):
    panel = pd.concat([daily().assign(symbol=name) for name in "AB"])
    arguments = "ingest", save(panel), "-q", "--jobs", 1, "-o", "new/days.parquet", "--quality", "q.csv"
    Path("q.csv").write_text("earlier")
    before, calls = listed(), []

    def fsync(handle):
        calls.append(handle)
        if len(calls) == failing:
            raise OSError(errno.ENOSPC, "full")

    def open_new(path, mode="r", *others, open_path=Path.open, **keywords):
        if mode == "xb":
            fsync(path)
        return open_path(path, mode, *others, **keywords)

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(Path, "open", open_new)
    densfc(*arguments, code=1).refused("No space left")
    assert listed() == before and Path("q.csv").read_text() == "earlier"


def test_runs_that_append_to_one_file_take_turns_and_lose_nothing(densfc):
    rows = daily(60)
    densfc("ingest", save(rows), "--symbol", "X", "-o", "full.parquet")
    densfc("ingest", save(rows[:30]), "--symbol", "X", "-o", "grown.parquet")
    held = writing.Claim("grown.parquet")
    held.acquire(lambda: None)
    names = [save(rows[first : first + 10], f"{first}.csv") for first in (30, 40, 50)]
    runs = [start("ingest", name, "--symbol", "X", "-o", "grown.parquet", "--append") for name in names]
    assert all("Waiting for another run" in process.stderr.readline() for process in runs)
    held.release(keep_parts=False)
    for process in runs:
        finish(process)
    assert_same_files("grown.parquet", "full.parquet")
    assert not [name for name in listed() if name.startswith(".")]


def test_bare_surroundings_give_the_same_table(densfc, samples, tmp_path):
    """No terminal, no stdout at all, an ASCII locale, a far zone, and a HOME that is no folder."""
    Path("prés.csv").write_bytes((samples / "ticks.csv").read_bytes())
    densfc("ingest", "prés.csv", "--calendar", "XNYS", "-o", "here.csv")
    bare = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TZ": "Pacific/Kiritimati"}
    bare |= {"HOME": str(tmp_path / "prés.csv"), "PYTHONPATH": os.environ.get("PYTHONPATH", "")}
    arguments = "ingest", "prés.csv", "--calendar", "XNYS", "-o", "été/bare.csv", "--plot", "p.png", "-q"
    assert finish(start(*arguments, env=bare, stdout=None, preexec_fn=lambda: os.close(1))) == ""
    assert Path("été/bare.csv").read_bytes() == Path("here.csv").read_bytes()


@pytest.mark.parametrize("output", [[], ["-o", "-"]])
def test_a_closed_pipe_is_no_failure_and_a_full_one_is(samples, output):
    read, write = os.pipe()
    os.close(read)
    line = command("ingest", samples / "daily.csv", *output)
    assert subprocess.run(line, stdout=write, stderr=write).returncode == 0
    os.close(write)
    if Path("/dev/full").exists():
        with Path("/dev/full").open("w") as full:
            err = finish(start("ingest", samples / "daily.csv", *output, "-q", stdout=full), 1)
        assert err.startswith("Error: Cannot write stdout: No space") and err.count("\n") == 1


def test_the_json_log_has_an_object_on_each_line(densfc):
    good, bad = daily().assign(symbol='é"\n'), daily().assign(symbol="B", close=0.0)
    name = save(pd.concat([good, good[:1], bad]), "in.parquet")
    ran = densfc("ingest", name, "-o", "out.csv", "--log-format", "json", code=3)
    lines = [json.loads(line) for line in ran.err.splitlines()]
    assert ran.err.isascii() and all(datetime.datetime.fromisoformat(line["time"]).tzinfo for line in lines)
    assert {(line["level"], line["symbol"]) for line in lines} == {
        ("info", 'é"\n'),
        ("warning", 'é"\n'),
        ("error", "B"),
        ("info", None),
    }


@pytest.mark.parametrize(("arguments", "code"), [(["none.csv"], 1), (["in.csv", "--jobs", 0], 2), (["--what"], 2)])
def test_errors_are_json_too(densfc, arguments, code):
    (line,) = densfc("ingest", *arguments, "--log-format=json", code=code).err.splitlines()
    assert json.loads(line)["level"] == "error"


@pytest.mark.parametrize(
    "arguments",
    [
        ["test-unifractal", "in.csv", "--reps", 10**7],
        ["hurst", "in.csv", "--method", "mfdfa", "--q", "0:5:1e-9"],
        ["forecast", "in.csv", "--target", "intraday", "-m", "lqd", "--grid", 10**6],
        ["forecast", "in.csv", "--horizon", 10**4],
        ["forecast", "in.csv", "-m", "mfvk:shuffles=1000000000"],
        ["simulate", "fgn", "--n", 10**9, "--paths", 1000, "-o", "x.csv"],
    ],
)
def test_sizes_past_the_limits_are_refused_before_any_file_is_read(densfc, arguments):
    densfc(*arguments, code=2).refused(code=2)


def test_a_fault_of_densfcs_own_costs_one_symbol_alone(densfc, monkeypatch):
    review = loading.review
    monkeypatch.delenv("DENSFC_DEBUG")
    monkeypatch.setattr(loading, "review", lambda series: review(None if series.symbol == "B" else series))
    panel = save(pd.concat([daily().assign(symbol=name) for name in "ABC"]))
    assert "left out: B: densfc failed" in densfc("ingest", panel, "--jobs", 1, "-o", "out.csv", code=3).err
    assert set(pd.read_csv("out.csv")["symbol"]) == {"A", "C"}


def test_a_run_that_is_ended_while_it_waits_leaves_the_lock_alone(densfc):
    held = writing.Claim("out.csv")
    held.acquire(lambda: None)
    before = listed()
    waiting = start("simulate", "fgn", "-o", "out.csv")
    assert "Waiting" in waiting.stderr.readline()
    waiting.terminate()
    assert finish(waiting, 130).startswith("Error: Interrupted") and listed() == before
    held.release(keep_parts=False)
