"""The program as a whole: start-up, configs, help, pipes and the sample data."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from densfc_cli.cli.main import cli
from densfc_cli.models.registry import MODELS

ROOT = Path(__file__).parents[2]


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "densfc_cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["forecast", "-h"]])
def test_help_imports_nothing_heavy(arguments):
    modules = imported_by(*arguments)
    assert "click" in modules and not {"numpy", "pyarrow", "rich"} & modules


def test_the_main_job_imports_only_what_it_needs(samples, tmp_path):
    slow = {"pandas", "scipy.stats", "scipy.optimize", "matplotlib", "statsmodels", "exchange_calendars"}
    modules = imported_by(
        "forecast", samples / "equity_5min.parquet", "-m", "ufnp", "-m", "gjr", "-o", tmp_path / "f.parquet"
    )
    assert "numba" in modules and not slow & modules
    assert not (slow | {"numba"}) & imported_by("evaluate", tmp_path / "f.parquet")


def test_a_closed_pipe_and_an_ascii_locale_are_no_failure(samples):
    command = [sys.executable, "-m", "densfc_cli", "forecast", samples / "daily.csv", "-q", "-m", "ewma:as=é"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    with subprocess.Popen([*command, "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert b"\\xe9" in subprocess.run(command, env=environment, capture_output=True, check=True).stdout


@pytest.mark.parametrize("command", cli.commands)
def test_each_help_has_an_example(densfc, command):
    assert f"    densfc {command} " in densfc(command, "-h").out


def test_models_lists_the_registry(densfc):
    out = densfc("models").out
    assert all(f"{name}: " in out for name in MODELS) and "weights=equal" in out


def test_a_config_gives_defaults_and_flags_win(densfc, samples):
    Path("c.toml").write_text(
        '[forecast]\nmodel = ["hs", "ewma"]\nwindow = 50\n'
        'from = 2024-01-02\nlatest = true\ncolumn = {price = "close"}\n'
    )
    daily = samples / "daily.csv"
    spelled = ("--from", "2024-01-02", "--latest", "-o", "-")
    configured = ("forecast", daily, "--config", "c.toml", "-o", "-")
    assert densfc(*configured).out == densfc("forecast", daily, "-mhs", "-mewma", "--window", 50, *spelled).out
    assert (
        densfc(*configured, "-mhs", "--window", 60).out
        == densfc("forecast", daily, "-mhs", "--window", 60, *spelled).out
    )


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("[forecast]\nwindwo = 5", 2, "Did you mean 'window'"),
        ("[forcast]\nwindow = 5", 2, "Did you mean 'forecast'"),
        ("window = 5", 2, "under [forecast]"),
        ("[forecast]\nrefit-every = 1.5", 2, "whole number"),
        ("[forecast]\ncalendar = fx", 1, "line 2"),
    ],
)
def test_a_bad_config_names_the_fix(densfc, samples, text, code, words):
    Path("c.toml").write_text(text)
    densfc("forecast", samples / "daily.csv", "-mhs", "--config", "c.toml", code=code).refused(words, code=code)


def test_the_sample_data_is_what_simulate_writes(densfc, samples):
    densfc("simulate", "market", "-o", "again", "--plot", "market.png")
    assert sorted(p.name for p in Path("again").iterdir()) == sorted(p.name for p in samples.iterdir())
    for path in samples.glob("*.*[vt]"):
        read = pd.read_csv if path.suffix == ".csv" else pd.read_parquet
        pd.testing.assert_frame_equal(read(path), read(Path("again", path.name)), rtol=1e-4)
        assert read(path)["symbol"].dropna().str.match("SIM-|EURUSD$").all()
    assert sum(path.stat().st_size for path in samples.iterdir()) < 3_000_000


def test_the_simulated_equity_is_lifelike(densfc):
    densfc("simulate", "market", "--n", 3000, "--seed", 4, "-o", "m.parquet")
    densfc("ingest", "m.parquet", "-o", "bars.parquet", "--daily", "daily.parquet")
    daily, bars = pd.read_parquet("daily.parquet")[1:], pd.read_parquet("bars.parquet")
    assert set(daily["bars"]) == {42, 78}
    assert 0.15 < daily["overnight"].var() / daily["return"].var() < 0.35
    assert daily["return"].corr(np.log(daily["rv"]).shift(-1)) < -0.1 and np.log(daily["rv"]).autocorr(5) > 0.3
    size = bars["return"].abs().groupby(bars.groupby("date").cumcount()).mean()
    assert size[1] > 1.5 * size[40] and size[77] > 1.2 * size[40]


def test_paths_make_a_panel_that_keeps_each_path(densfc):
    for paths in (2, 3):
        densfc("simulate", "market", "--n", 5, "--paths", paths, "-o", f"{paths}.csv")
    two, three = pd.read_csv("2.csv"), pd.read_csv("3.csv")
    assert three.groupby("symbol")["close"].last().nunique() == 3
    pd.testing.assert_frame_equal(two, three[: len(two)])


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("densfc fore", ["forecast"]),
        ("densfc forecast x.csv --config none.toml --up", ["--update"]),
        ("densfc forecast x.csv -m uf", ["ufnp", "ufp", "uf-functional"]),
        ("densfc fit-acd x.csv -m semi", ["semi-acd", "semi-log-acd"]),
        ("densfc ingest x.csv --calendar XNY", ["XNYS"]),
        ("densfc ingest x.csv --tz Europe/Zu", ["Europe/Zurich"]),
        ("densfc hurst x.csv --method mf", ["mfdfa", "mfcma"]),
    ],
)
def test_the_shell_completes_commands_options_and_values(densfc, monkeypatch, capfd, line, offered):
    for name, value in {"_DENSFC_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": line.count(" ")}.items():
        monkeypatch.setenv(name, str(value))
    with pytest.raises(SystemExit):
        densfc()
    assert capfd.readouterr().out.split() == [f"plain,{word}" for word in offered]


def test_an_option_is_of_one_kind_in_every_command():
    kinds = {}
    for command in cli.commands.values():
        for option in command.params:
            for flag in option.opts:
                kinds.setdefault(flag, set()).add((option.name, option.multiple, option.type.name))
    # `forecast --window` takes 'expanding' as well as a number.
    assert [flag for flag, spellings in kinds.items() if len(spellings) > 1] == ["--window"]


def test_monthly_returns_are_forecast_for_the_months_ahead(densfc):
    months = pd.date_range("2000-01-31", periods=80, freq="ME")
    pd.DataFrame({"date": months, "close": 100 + np.arange(80) % 7}).to_csv("m.csv", index=False)
    out = densfc("forecast", "m.csv", "-m", "ewma", "--window", 60, "--horizon", 3).out
    assert "of 3 months to 2006-11-30" in out


def test_ingested_bars_know_their_next_trading_days_without_the_library(densfc, samples):
    densfc("ingest", samples / "equity_5min.parquet", "--calendar", "XNYS", "--to", "2024-11-27", "-o", "bars.parquet")
    modules = imported_by("forecast", "bars.parquet", "-m", "ewma", "--latest", "--horizon", 2, "-o", "f.csv")
    assert not {"pandas", "exchange_calendars"} & modules
    assert pd.read_csv("f.csv")["date"].tolist() == ["2024-11-29", "2024-12-02"]  # around Thanksgiving
    densfc("forecast", "bars.parquet", "-m", "ewma", "--latest", "--horizon", 20, "-o", "f.csv")
    assert pd.read_csv("f.csv")["date"].iloc[-1] == "2024-12-27"
