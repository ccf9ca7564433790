"""One job, two jobs and a Dask cluster on loopback give the same tables, and an interrupted run resumes."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from market_files import assert_same_files
from processes import finish, finished_parts, start, wait_until

from densfc_cli.cli.main import run
from densfc_cli.core.threads import JOBS
from densfc_cli.execution import cluster, engines

MODELS = ("-m", "ufnp", "-m", "garch", "--window", 100, "--refit-every", 10)


def outputs(stem):
    return "-o", f"{stem}.parquet", "--params", f"{stem}-p.parquet"


def assert_as_serial(stem, panel):
    assert_same_files(f"{stem}.parquet", panel.with_name("serial.parquet"))
    assert_same_files(f"{stem}-p.parquet", panel.with_name("serial-p.parquet"))


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    """Fifty symbols, with the tables of one job beside them."""
    path = tmp_path_factory.mktemp("panel") / "panel.parquet"
    assert run(["simulate", "market", "--n", "115", "--paths", "50", "-qo", str(path)]) == 0
    assert run([*map(str, ("forecast", path, *MODELS, *outputs(path.with_name("serial")), "--jobs", 1, "-q"))]) == 0
    assert pd.read_parquet(path.with_name("serial.parquet"))["symbol"].nunique() == 50
    return path


@pytest.fixture
def dask(tmp_path):
    """The address of a real scheduler, and its two workers. They work in another folder than the client."""
    home = tmp_path / "cluster"
    home.mkdir()

    def launch(*arguments):
        options = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        line = [sys.executable, "-m", "dask", *arguments, *options, "--scheduler-file", "scheduler.json"]
        return subprocess.Popen(line, cwd=home, stderr=subprocess.DEVNULL)

    processes = [launch("scheduler", "--port", "0")]
    processes += [launch("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".") for _ in range(2)]
    try:
        from distributed import Client

        with Client(scheduler_file=home / "scheduler.json", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads((home / "scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_two_jobs_give_the_tables_of_one(densfc, panel):
    densfc("forecast", panel, *MODELS, *outputs("two"), "--jobs", 2)
    assert_as_serial("two", panel)
    assert sorted(path.name for path in Path().iterdir()) == ["two-p.parquet", "two.parquet"]


def test_a_cluster_gives_them_too_with_a_worker_killed_midway(densfc, panel, dask, monkeypatch):
    address, workers = dask
    output = Path("dask.parquet").absolute()
    client = start("forecast", os.path.relpath(panel), *MODELS, *outputs("dask"), "--scheduler", address)
    wait_until(lambda: len(finished_parts(output)) >= 5 or client.poll() is not None)
    workers[0].kill()
    assert 5 <= len(finished_parts(output)) < 50
    assert "has 2 worker threads" in finish(client)
    assert_as_serial("dask", panel)

    for command in (["ingest", panel], ["hurst", panel], ["evaluate", output, "--to", "2024-12-17"]):
        assert densfc(*command, "-o", "-", "--scheduler", address).out == densfc(*command, "-o", "-").out
    monkeypatch.setattr(cluster, "__version__", "99")
    densfc("ingest", panel, "-q", "--scheduler", address, code=1).refused("densfc 99", "Install the same")
    monkeypatch.setattr(cluster, "IDLE_SECONDS", 1)
    workers[1].kill()
    densfc("ingest", panel, "-q", "--scheduler", address, code=1).refused("no worker", "dask worker")


def test_a_local_cluster_starts_and_ends_quietly(densfc, samples):
    inputs = samples / "daily.csv", samples / "equity_5min.parquet"
    assert finish(start("ingest", *inputs, "--daily", "dask.parquet", "--scheduler", "local", "-q")) == ""
    densfc("ingest", *inputs, "--daily", "here.parquet")
    assert_same_files("dask.parquet", "here.parquet")


def test_a_scheduler_that_is_not_there_is_a_clear_error(densfc, samples, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        densfc("ingest", samples / "daily.csv", "--scheduler", address, "-o", "o.csv", code=1).refused(address)
    assert not list(Path().iterdir())
    monkeypatch.setitem(sys.modules, "distributed", None)
    densfc("ingest", samples / "daily.csv", "--scheduler", "local", code=2).refused("dask extra", code=2)


@pytest.mark.parametrize(("kill", "code"), [(signal.SIGKILL, -9), (signal.SIGTERM, 130)])
def test_a_killed_run_leaves_the_earlier_output_and_no_worker_and_the_next_resumes(densfc, panel, kill, code):
    output = Path("out.parquet").absolute()
    output.write_bytes(b"earlier")
    arguments = "forecast", panel, *MODELS, *outputs("out")
    process = start(*arguments, "--jobs", 2)
    wait_until(lambda: len(finished_parts(output)) >= 35 or process.poll() is not None)
    process.send_signal(kill)
    assert "Traceback" not in finish(process, code)  # which waits for the workers too: they hold its stderr
    assert output.read_bytes() == b"earlier"
    done = finished_parts(output)
    done[0].write_bytes(done[0].read_bytes()[:-100])
    assert f"Resuming: {len(done) - done.count(done[0])} of 50 symbols" in densfc(*arguments, "--jobs", 1).err
    assert_as_serial("out", panel)
    assert sorted(path.name for path in Path().iterdir()) == ["out-p.parquet", "out.parquet"]


def test_parts_of_other_options_or_data_are_not_taken_up(densfc, panel, monkeypatch):
    def interrupted(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr("densfc_cli.io.output.writing.Claim.stage", lambda *_: signal.raise_signal(signal.SIGINT))
            return densfc("ingest", "in.parquet", "-o", "out.parquet", *arguments, code=130).err

    pd.read_parquet(panel)[:20_000].to_parquet("in.parquet")
    assert "Resuming" not in interrupted() and "Resuming: 3 of 3" in interrupted()
    assert "Resuming" not in interrupted("--interval", "10min")
    pd.read_parquet(panel)[1:20_001].to_parquet("in.parquet")
    assert "Resuming" not in interrupted()


def threads():
    import pyarrow

    return os.getpid(), JOBS.get(), pyarrow.cpu_count()


@pytest.mark.parametrize(("jobs", "tasks", "each"), [(None, 8, 1), (4, 2, 2), (100, 3, 1)])
def test_processes_and_their_threads_never_outnumber_the_cores(monkeypatch, jobs, tasks, each):
    monkeypatch.setattr(engines, "available_cores", lambda: 4)
    found = list(engines.Engine(jobs).run([threads] * tasks))
    assert {task[1:] for task in found} == {(each, each)} and len({task[0] for task in found} - {os.getpid()}) in (
        1,
        2,
        3,
        4,
    )


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_worker_that_dies_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(engines, "available_cores", lambda: 2)
    with pytest.raises(engines.EngineError, match="lower --jobs"):
        list(engines.Engine().run([threads, die]))


def test_evaluate_reads_a_panel_symbol_by_symbol_to_the_same_scores(densfc, panel, monkeypatch):
    densfc("forecast", panel, "-m", "ewma", "-m", "hs", "--window", 30, "--to", "2024-11-20", "-o", "f.parquet")
    pd.read_parquet("f.parquet").to_parquet("plain.parquet")
    whole = densfc("evaluate", "plain.parquet", "--from", "2024-09-10").out
    monkeypatch.setattr("densfc_cli.commands.evaluate.command.read_all", None)
    assert densfc("evaluate", "f.parquet", "--from", "2024-09-10").out == whole and "50 " in whole


def test_a_second_pass_over_the_symbols_does_not_resume_from_the_first(densfc):
    densfc("simulate", "market", "--n", 50, "--paths", 2, "-o", "prices.parquet")
    for target, model in (("return", "ewma"), ("volume", "rcs")):
        options = "--target", target, "-m", model, "--window", 30, "--to", "2024-12-20"
        densfc("forecast", "prices.parquet", *options, "-o", f"{target}.parquet")
    ran = densfc("evaluate", "return.parquet", "volume.parquet", "--outcomes", "prices.parquet", "-o", "scores")
    assert "Resuming" not in ran.err
    assert set(pd.read_csv("scores/scores.csv")["n"]) == {
        len(pd.read_parquet(f"{t}.parquet")) // 2 for t in ("return", "volume")
    }
