import html
import re

import numpy as np
from morning_tables import RISKS, contributions_of, forecasts_of, limits_of, page_of, stress_of


def text_of(page):
    """With a bar between the texts of any two elements."""
    return html.unescape(re.sub(r"(<[^>]*>)+", "|", page[page.index("<body>") :]))


def test_tonights_figures_are_in_percent_and_money_with_their_change():
    text = text_of(page_of([forecasts_of()]))
    # 2.3263 and 2.3378 times an sd that went from 1 to 1.25, of 2,000,000.
    assert "|VaR 99%, 1 day|2.91%|58,159 USD|Since 2021-02-25:|+0.58 points|+11,632 USD|" in text
    assert "|ES 97.5%|2.92%|58,445|+0.58|" in text


def test_a_book_of_weights_shows_no_money():
    forecasts = forecasts_of(capital=1.0)
    text = text_of(page_of([forecasts], [contributions_of(forecasts, -1, {"A": 0.6, "B": 0.4})], stress_of()))
    assert "USD" not in text
    assert "|A|1.74%|60.0%|-|1.75%|60.0%|" in text


def test_the_largest_changes_include_what_was_bought_and_sold():
    forecasts = forecasts_of()
    before = contributions_of(forecasts, -2, {"A": 0.5, "B": 0.5})
    now = contributions_of(forecasts, -1, {"A": 0.45, "C": 0.75, "D": -0.2}, ["x", "", "x"])
    text = text_of(page_of([forecasts], [before, now]))
    assert "in points: C (new) +2.18, B (closed) -1.16, D (new) -0.58." in text
    assert "|x|0.73%|14,540|25.0%|" in text
    assert "|(no group)|2.18%|" in text
    assert "|D|-0.58%|-11,632|3.20%|-400,000|" in text[text.index("Best hedges") :]


def test_many_positions_are_summed_but_for_the_largest_and_all_are_listed():
    forecasts = forecasts_of()
    shares = {f"S{index}": 1.2 / 499 for index in range(499)} | {"HEDGE": -0.2}
    text = text_of(page_of([forecasts], [contributions_of(forecasts, -1, shares)]))
    summary, everything = text.split("All 500 positions")
    assert "|HEDGE|-0.582%|" in summary
    assert f"|490 other positions|{2.907935 * 1.2 * 490 / 499:.3f}%|" in summary
    assert "|the book|2.908%|58,159|100.0%|" in summary
    assert all(f"|{symbol}|" in everything for symbol in shares)


def test_limits_come_first_and_one_without_a_forecast_is_never_within():
    limits = limits_of(calm=1.0, close=2.9, failed=np.nan, over=3.3)
    books = [forecasts_of(name) for name in ("calm", "close", "over")]
    text = text_of(page_of(books, limits=limits, warnings={"failed": ["no prices of X"]}))
    assert text.split("|")[2] == "1 limit breached, 1 limit not checked, 1 limit near"
    assert text.index("|over|breached, 110.0%|3.30%|3.00%|") < text.index("|failed|not checked|")
    assert text.index("|close|near, 96.7%|") < text.index("|failed: no prices of X|") < text.index("Overview")
    assert "|failed|failed|" in text[text.index("Overview") :]
    assert "Within limits: the fullest is 33.3% used" in page_of(books[:1], limits=limits_of(calm=1.0))


def test_the_backtest_is_of_the_last_250_outcomes():
    text = text_of(page_of([forecasts_of(breaches=[0, 7, 30, 100, 249, 250, 280])]))
    assert "|auto, 1 day|yellow, 5|250|5 (2.0%)|5 (2.0%)|5 (2.0%)|" in text
    assert "core: the traffic light of auto is yellow, with 5 exceptions in 250 days" in text
    assert "core: on 2021-02-26 it lost 4.00%, more than its VaR 99% of 2.33%" in text


def test_a_day_without_a_var_counts_against_the_traffic_light():
    forecasts = forecasts_of()
    forecasts["var_99"][-12:-2] = np.nan
    assert "|auto, 1 day|red, 10|250|" in text_of(page_of([forecasts]))


def test_overlapping_outcomes_get_no_traffic_light():
    text = text_of(page_of([forecasts_of(horizon=horizon, breaches=[3]) for horizon in range(1, 11)]))
    assert "|auto, 10 days|-|250|1 (0.4%)|" in text
    assert "|VaR 99%, 10 days|9.20%|" in text
    assert "7 days" not in text


def test_a_missing_forecast_and_a_book_that_lags_are_flagged():
    missing = forecasts_of("missing")
    for name in ("var_99", "es_975", "quantiles"):
        missing[name][-1] = np.nan
    missing["status"][-1] = "missing: no fit"
    text = text_of(page_of([missing, forecasts_of("late", days=299)]))
    assert "missing: tonight's forecast by auto: missing: no fit" in text
    assert "late: its last forecast is of 2021-02-25, while other books have one of 2021-02-26" in text
    assert "nan" not in text


def test_one_origin_has_no_change_and_no_backtest():
    text = text_of(page_of([forecasts_of(days=1)]))
    assert "No forecast has an outcome yet" in text
    assert "points" not in text


def test_a_scenario_without_a_figure_says_why():
    text = text_of(page_of([forecasts_of()], stress=stress_of()))
    assert "|2008|-|-|2008-09-01|2008-09-01|missing: the book's first return is of 2020-01-07|" in text
    assert "|worst day #1|-7.50%|*|-150,000|2020-03-16|2020-03-16|borrowed from the market: B|" in text
    assert "|Worst stress test|-9.00%|-180,000 USD|crash|" in text


def test_a_riskless_book_and_a_run_whose_books_all_failed_still_have_a_page():
    riskless = forecasts_of()
    for name in (*RISKS, "quantiles", "observed"):
        riskless[name][:] *= 0
    text = text_of(page_of([riskless], [contributions_of(riskless, -1, {"A": 1.0})]))
    assert "|The book has no risk.|" in text
    assert "nan" not in text
    text = text_of(page_of([riskless.take(slice(0))], limits=limits_of(core=np.nan), warnings={"core": ["no prices"]}))
    assert "|1 limit not checked|" in text
    assert "|core: no prices|" in text
