"""`--update` keeps the stored forecasts of its own version, so no forecast may move while the version stays."""

import pandas as pd
import pytest

from densfc_cli import __version__
from densfc_cli.models.registry import MODELS
from densfc_cli.models.returns.har import first_edition
from snapshots.cases import CASES, STORED, forecasts, moves, stored

VERSION, FORECASTS = stored()


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("snapshots")


def stored_rows(case, model):
    return FORECASTS[(FORECASTS["case"] == case) & (FORECASTS["model"] == model)]


def test_the_stored_forecasts_are_of_this_version_and_of_every_model():
    assert __version__ == VERSION, "run make snapshots"
    assert {model.partition(":")[0] for model in FORECASTS["model"]} == set(MODELS)


@pytest.mark.parametrize(("case", "model"), [(name, model) for name, case in CASES.items() for model in case.models])
def test_no_forecast_has_moved(case, model, folder):
    old, new = stored_rows(case, model), forecasts(case, model, folder)
    assert len(old) == len(new), "run make snapshots"
    assert moves(old, new) == [], "if this is meant, raise __version__ and run make snapshots"


def test_a_small_change_to_a_prior_is_noticed(folder, monkeypatch):
    leverage = first_edition.DAILY.leverage._replace(prior_slope=1.02 * first_edition.DAILY.leverage.prior_slope)
    monkeypatch.setattr(first_edition, "DAILY", first_edition.DAILY._replace(leverage=leverage))
    model = "auto:edition=1"
    assert any("var_99" in line for line in moves(stored_rows("daily", model), forecasts("daily", model, folder)))


def test_the_first_edition_has_the_numbers_of_the_release_that_it_is_named_for():
    """first_edition.csv is never made again. Its rows were made under the name `auto`."""
    released = pd.read_csv(STORED.with_name("first_edition.csv"), keep_default_na=False, na_values="")
    released = released.assign(model="auto:edition=1")
    assert moves(released, FORECASTS.merge(released[["case", "model"]].drop_duplicates())) == []
