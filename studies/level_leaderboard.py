"""The leaderboards of volume and variance: each model beside a plain log-HAR, in the CRPS of logarithms."""

import zlib
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.positive import PositiveTarget
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS, normal_pdf
from densfc_cli.evaluation.scores import central_interval, crps
from densfc_cli.market.series import Series
from densfc_cli.models.registry import parse_model
from studies import plain_har
from studies.common import FULL_LEADERBOARDS, markdown, publish
from studies.level_series import Sample, samples, with_earnings

DEFAULT = "log-har"
LOG_ACD = "log-acd:dist=lognormal"
OTHERS = (LOG_ACD, "semi-log-acd:method=kalman", "rcs")
STEPS = (1, 10)
END_OF_DESIGN = np.datetime64("2015-01-01")
FIRST_STOP = 250
RIVALS_WINDOWS = (1000, None)
# The other models take milliseconds for a forecast, so they are scored on every so-manyth day.
SPARSE = 139
SLOWER = {"week": ("W", 52, LOG_ACD), "month": ("ME", 36, "average")}  # pandas' rule, the first window, the rival
SLOWER_STEPS = (1, 4)
SLOWER_ORIGINS = 30  # of each series


def forecast(series: Series, name: str, stops: np.ndarray, horizons: tuple[int, ...]) -> dict[int, pd.DataFrame]:
    """The scores of the forecasts that follow so many values, by steps ahead."""
    entry = parse_model(name)
    target = PositiveTarget.of(series, [entry], Plan(horizon=max(horizons), target=series.target.kind))
    schedule = target.plan.schedule(stops, entry.model.window)
    scores = {}
    with np.errstate(all="ignore"):
        _, predict = entry.model.roll(target.history, schedule, max(horizons))
        for steps in horizons:
            quantiles = np.log(predict(np.arange(len(stops)), steps).ppf(LEVELS[None]))
            outcomes = np.log(target.outcomes(stops, steps))
            columns = {"crps": crps(quantiles, outcomes)["crps"]}
            for coverage in (50, 90):
                low, high = central_interval(quantiles, coverage / 100)
                columns[f"within_{coverage}"] = 100.0 * ((low <= outcomes) & (outcomes <= high))
            scores[steps] = pd.DataFrame(columns, index=stops)
    return scores


def rivals(series: Series, stops: np.ndarray, steps: int) -> pd.DataFrame:
    """The CRPS of each form of the plain log-HAR, by the closed form for a normal law."""
    logs = np.log(series.target["value"] / series.target["value"][0])
    columns = {}
    for method in (plain_har.direct, plain_har.iterated):
        for window in RIVALS_WINDOWS:
            mean, sd = method(logs, series.target["date"], stops - 1, steps, window)
            z = (logs[stops - 1 + steps] - mean) / sd
            in_sds = z * (2 * special.ndtr(z) - 1) + 2 * normal_pdf(z) - 1 / np.sqrt(np.pi)
            columns[f"{method.__name__} {window}"] = sd * in_sds
    return pd.DataFrame(columns, index=stops)


def stops_of(series: Series) -> np.ndarray:
    return np.arange(FIRST_STOP, len(series.target) - max(STEPS) + 1)


def standing(scores: pd.DataFrame, rival: pd.DataFrame) -> dict[str, float]:
    """Beside the form of the rival that turned out best on these days."""
    excess = 100 * (scores["crps"].mean() / rival.loc[scores.index].mean().min() - 1)
    return scores.mean().to_dict() | {"excess": excess}


def score(sample: Sample) -> tuple[list[dict], list[dict]]:
    """The default's standings in each part of the sample, and every model's CRPS on a few days."""
    series = sample.series
    stops = stops_of(series)
    sparse = stops[zlib.crc32(series.symbol.encode()) % SPARSE :: SPARSE]  # other days for each symbol
    by_model = {DEFAULT: forecast(series, DEFAULT, stops, STEPS)}
    by_model |= {name: forecast(series, name, sparse, STEPS) for name in OTHERS}
    is_early = series.target["date"][stops - 1] < END_OF_DESIGN
    parts = {"all": np.ones(len(stops), bool)}
    if sample.is_for_design:
        parts |= {"design symbols, to 2014": is_early, "design symbols, from 2015": ~is_early}
    else:
        parts |= {"other symbols": parts["all"], "other symbols, from 2015": ~is_early}
    standings = []
    days = []
    for steps in STEPS:
        key = {"target": sample.target, "group": sample.group, "steps": steps}
        rival = rivals(series, stops, steps)
        for part, rows in parts.items():
            if rows.sum() >= FIRST_STOP // 2:
                standings.append(key | {"part": part} | standing(by_model[DEFAULT][steps][rows], rival))
        best = rival[rival.mean().idxmin()]
        losses = {name: scores[steps]["crps"].loc[sparse] for name, scores in by_model.items()}
        losses = pd.DataFrame(losses | {"rival": best.loc[sparse]}).dropna() / best.mean()
        days += losses.assign(**key).to_dict("records")
    return standings, days


def figures(standings: pd.DataFrame) -> list[str]:
    """The number of series, and for each of STEPS the CRPS, the series ahead, and the coverage."""
    cells = [str(len(standings) // len(STEPS))]
    for _, rows in standings.groupby("steps"):
        cells.append(f"{rows['excess'].mean():+.1f}%")
        cells.append(str((rows["excess"] < 0).sum()))
        cells.append(f"{rows['within_50'].mean():.1f}, {rows['within_90'].mean():.1f}")
    return cells


def table_of(standings: pd.DataFrame, by: str, heading: str) -> str:
    rows = [[f"`{target}`", name, *figures(of_one)] for (target, name), of_one in standings.groupby(["target", by])]
    header = ["target", heading, "series", "CRPS, 1 step", "ahead", "covered", "CRPS, 10 steps", "ahead", "covered"]
    return markdown(header, rows)


def models_table(days: pd.DataFrame) -> str:
    totals = days.groupby(["target", "steps"])[[DEFAULT, *OTHERS, "rival"]].sum()
    header = ["model", *(f"`{target}`, step {steps}" for target, steps in totals.index)]
    rows = [
        [f"`{name}`", *(f"{100 * (ratio - 1):+.1f}%" for ratio in totals[name] / totals["rival"])]
        for name in (DEFAULT, *OTHERS)
    ]
    return markdown(header, rows)


def events_table() -> str:
    standings = []
    for series in with_earnings():
        stops = stops_of(series)
        for steps, scores in forecast(series, DEFAULT, stops, STEPS).items():
            key = {"target": "volume", "group": "US stocks, with their earnings dates", "steps": steps}
            standings.append(key | standing(scores, rivals(series, stops, steps)))
    return table_of(pd.DataFrame(standings), "group", "group")


def averaged(series: Series, rule: str) -> Series:
    """The mean of each week or month, without the first and the last."""
    daily = pd.Series(series.target["value"], pd.DatetimeIndex(series.target["date"]))
    means = daily.resample(rule).mean().dropna().iloc[1:-1]
    dates = means.index.to_numpy().astype("M8[D]")
    target = Table(series.target.kind, {"date": dates, "value": means.to_numpy()})
    return replace(series, target=target, daily=Table.of("daily", {"date": dates, "return": np.nan}), calendar=None)


def slower_table(held_out: list[Sample]) -> str:
    rows = []
    for noun, (rule, first_stop, rival) in SLOWER.items():
        excesses = []
        for sample in held_out:
            series = averaged(sample.series, rule)
            last_stop = len(series.target) - max(SLOWER_STEPS)
            if last_stop < first_stop + SLOWER_ORIGINS:
                continue
            stops = np.linspace(first_stop, last_stop, SLOWER_ORIGINS).astype(int)
            ours = forecast(series, DEFAULT, stops, SLOWER_STEPS)
            theirs = forecast(series, rival, stops, SLOWER_STEPS)
            for steps in SLOWER_STEPS:
                both = pd.concat({"ours": ours[steps]["crps"], "theirs": theirs[steps]["crps"]}, axis=1).dropna().sum()
                excess = 100 * (both["ours"] / both["theirs"] - 1)
                excesses.append(
                    ours[steps].mean().to_dict() | {"target": sample.target, "steps": steps, "excess": excess}
                )
        for target, standings in pd.DataFrame(excesses).groupby("target"):
            rows.append([f"`{target}`", f"a {noun}, beside `{rival}`", *figures(standings)])
    header = ["target", "mean of", "series", "CRPS, 1 step", "ahead", "covered", "CRPS, 4 steps", "ahead", "covered"]
    return markdown(header, rows)


def main() -> None:
    everything = list(samples())
    publish(
        FULL_LEADERBOARDS, "slower", slower_table([sample for sample in everything if not sample.is_for_design][::2])
    )
    scored = [score(sample) for sample in everything]
    standings = pd.DataFrame([row for rows, _ in scored for row in rows])
    publish("levels.md", "parts", table_of(standings, "part", "days"))
    publish(FULL_LEADERBOARDS, "groups", table_of(standings[standings["part"] == "all"], "group", "group"))
    publish(FULL_LEADERBOARDS, "models", models_table(pd.DataFrame([row for _, rows in scored for row in rows])))
    publish(FULL_LEADERBOARDS, "events", events_table())


if __name__ == "__main__":
    main()
