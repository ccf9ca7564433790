"""Values of a regressor that are numbers and yet false, and effects that a window cannot show."""

import numpy as np
import pytest
from regressor_series import dates_of, run, series_of, simulated, target_of

from densfc_cli.backtest.targets.regressor_faults import outliers, stuck_days
from densfc_cli.models.registry import parse_models

DAYS = 400
NOISE = np.random.default_rng(0).standard_normal(DAYS)
VIX = 15 * np.exp(0.2 * np.sin(np.arange(DAYS) / 30) + 0.05 * NOISE)


def remarks_on(vix, model="gjr:x=vix^2"):
    series = series_of(simulated("gjr", DAYS) | {"vix": vix})
    target_of(series, model)
    return series.remarks


def test_a_stuck_feed_is_a_finding_from_its_sixth_repeat():
    remarks = remarks_on(VIX[np.minimum(np.arange(DAYS), 390)])
    (finding,) = remarks.findings
    assert finding.check == "stale_regressor"
    np.testing.assert_array_equal(finding.dates, dates_of(DAYS)[396:])
    assert remarks.warnings == [finding.detail]


@pytest.mark.parametrize("factor", [0.01, 100, 0, -66, 252**-0.5])
def test_a_new_unit_or_a_code_is_a_finding_on_each_of_its_days(factor):
    remarks = remarks_on(np.where(np.arange(DAYS) >= 397, factor * VIX, VIX))
    (finding,) = remarks.findings
    assert finding.check == "regressor_outliers"
    np.testing.assert_array_equal(finding.dates, dates_of(DAYS)[397:])
    assert remarks.warnings == [finding.detail]


@pytest.mark.parametrize(("window", "warnings"), [(250, 1), (90, 0)])
def test_an_old_code_is_a_warning_tonight_while_it_lies_in_the_window(window, warnings):
    vix = np.where(np.arange(DAYS) == 300, 9999, VIX)
    series = series_of(simulated("gjr", DAYS) | {"vix": vix})
    target = target_of(series, "gjr:x=vix^2", window=window, latest=True)
    target.settle_remarks(parse_models(("gjr:x=vix^2",)), has_record=False)
    assert sum(finding.is_open.any() for finding in series.remarks.findings) == warnings


def test_a_zero_under_a_logarithm_is_only_missing():
    remarks = remarks_on(np.where(np.arange(DAYS) == 300, 0, VIX), "egarch:x=vix")
    assert not remarks.findings and not remarks.warnings


SOUND = {
    "a crash": np.where(np.arange(DAYS) > 380, 5 * VIX, VIX),
    "a flag": (np.arange(DAYS) % 60 == 59).astype(float),
    "a monthly figure": VIX[np.arange(DAYS) // 21 * 21],
    "a return": NOISE,
    "an absolute return": np.abs(NOISE).round(2),
    "a realized variance": np.exp(NOISE),
}


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_column_is_not_suspected(kind):
    assert not stuck_days(SOUND[kind]).any()
    assert not outliers(SOUND[kind]).any()


def test_a_code_among_values_of_either_sign_is_an_outlier():
    assert np.flatnonzero(outliers(np.where(np.arange(DAYS) == 300, -99, NOISE))).tolist() == [300]


@pytest.mark.parametrize(("window", "is_noted"), [(250, True), (350, False)])
def test_a_window_that_is_too_short_for_its_events_is_explained(window, is_noted):
    series = series_of(simulated("gjr", 700) | {"is_report": np.arange(700) % 100 == 10})
    statuses = run(series, "gjr:events=true", window=window, refit_every=50)["forecasts"]["status"]
    assert (statuses != "ok").any() == is_noted
    assert any("pass a longer --window" in note for note in series.remarks.notes) == is_noted


def test_a_column_that_repeats_a_term_of_the_har_has_no_standard_error():
    columns = simulated("har", DAYS)
    series = series_of(columns | {"vix": columns["rv"]})
    params = run(series, "har:x=vix", std_errors=True, latest=True)["params"]
    assert set(params["name"][np.isnan(params["std_error"])]) - {"nu"} == {"rv_day", "x_vix"}
