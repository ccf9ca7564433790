"""Fit the corrections of a book's law, on books drawn from the years up to 2015. python -m studies.fit_books

The loss is the log score with a ridge penalty, and the method Fisher's scoring.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from densfc_cli.models.returns.pretrained.model import TRAINED_UNTIL
from densfc_cli.portfolio.exposures import exposures_at, observed
from densfc_cli.portfolio.joint.forecast import runs_of
from densfc_cli.portfolio.joint.law import COEFFICIENTS_FILE, OUTPUTS, corrected, remoteness
from densfc_cli.portfolio.joint.past import LOOK_BACK, Past
from densfc_cli.portfolio.joint.run import Sources
from studies.common import reference
from studies.drawn_books import Universe, Weights, draw_books, read_panels

FIRST_ORIGIN = "2004-01-01"
LONGEST = 10  # days ahead
STOCKS = 110  # of which half have their earnings dates
BOOKS = 600
ORIGINS = 240  # of each book
PENALTIES = {"mean": 0.05, "width": 3e-3}  # for each forecast; the shapes have `SHAPE_PENALTY`
SHAPE_PENALTY = 1e-4
LONG_WEIGHT = 0.4  # of a forecast of several days, since those overlap
# The networks have seen these years, and will do a little worse in others. So each outcome is stretched at random.
STRETCH = 0.14  # the standard deviation of the factor's logarithm
ITERATIONS = 2
_STEP = 1e-4


@dataclass(frozen=True)
class Cases:
    """Forecasts to be corrected, and their outcomes over their standard deviations."""

    keys: pd.DataFrame  # kind, origin, steps, outcome, mean and sd
    shapes: np.ndarray
    features: dict[str, pd.DataFrame]  # by their kind

    @classmethod
    def joined(cls, parts: Iterable["Cases"]) -> "Cases":
        parts = list(parts)
        features = {kind: pd.concat(part.features[kind] for part in parts) for kind in parts[0].features}
        return cls(pd.concat(part.keys for part in parts), np.vstack([part.shapes for part in parts]), features)

    def design(self, kind: str) -> np.ndarray:
        values = self.features[kind].to_numpy(np.float32)
        return np.hstack((values, values * self.keys["steps"].map(remoteness).to_numpy(np.float32)[:, None]))

    def log_scores(self, corrections: np.ndarray) -> np.ndarray:
        means = self.keys["mean"].to_numpy()
        outcomes = self.keys["outcome"].to_numpy()[:, None]
        pieces = np.array_split(np.arange(len(means)), len(means) // 2000 + 1)
        laws = (corrected(means[rows], self.shapes[rows], corrections[:, rows]) for rows in pieces)
        return np.concatenate([law.logpdf(outcomes[rows])[:, 0] for law, rows in zip(laws, pieces, strict=True)])


def cases_of(kind: str, weights: Weights, universe: Universe, rng: np.random.Generator) -> Iterator[Cases]:
    market = universe.market(weights)
    youngest = market.first_return.max()
    start = max(np.searchsorted(market.dates, np.datetime64(FIRST_ORIGIN)), youngest + LOOK_BACK if youngest > 1 else 0)
    candidates = np.arange(start, len(market) - LONGEST)
    exposures = exposures_at(market, np.sort(rng.choice(candidates, min(ORIGINS, len(candidates)), replace=False)))
    profits = observed(market, exposures, LONGEST)
    sources = Sources(market, universe.forecasts, Past.of(market.prices, market.dates), LOOK_BACK)
    for rows, run in runs_of(sources, exposures, np.arange(len(profits))):
        for steps, kept in ((1, slice(None)), (LONGEST, slice(None, None, 2))):
            law = run.first_law(steps)
            sd = law.sd * run.scale
            keys = {"kind": kind, "origin": market.dates[run.origins], "steps": steps, "mean": law.mean, "sd": sd}
            keys["outcome"] = profits[rows, steps - 1] / sd * rng.lognormal(0, STRETCH, len(sd))
            features = {name: pd.DataFrame(getattr(law, name))[kept] for name in dict.fromkeys(OUTPUTS.values())}
            yield Cases(pd.DataFrame(keys)[kept], law.shape[kept], features)


def fit(cases: Cases) -> dict[str, np.ndarray]:
    """For each output, the coefficients of its design."""
    designs = {kind: cases.design(kind) for kind in cases.features}
    weights = np.where(cases.keys["steps"] > 1, LONG_WEIGHT, 1.0)
    weights /= weights.sum()
    weighted = {kind: design * weights[:, None] for kind, design in designs.items()}
    products = {(first, second): weighted[first].T @ designs[second] for first in designs for second in designs}
    kinds = list(OUTPUTS.values())
    sizes = [designs[kind].shape[1] for kind in kinds]
    penalties = np.repeat([PENALTIES.get(name, SHAPE_PENALTY) for name in OUTPUTS], sizes)
    coefficients = np.zeros(sum(sizes))
    for _ in range(ITERATIONS):
        by_output = np.split(coefficients, np.cumsum(sizes)[:-1])
        corrections = np.array([designs[kind] @ part for kind, part in zip(kinds, by_output, strict=True)])
        scores = cases.log_scores(corrections)
        print(f"log score {weights @ scores:.5f}", flush=True)
        bumps = _STEP * np.eye(len(kinds))[:, :, None]
        slopes = np.array([cases.log_scores(corrections + bump) - scores for bump in bumps]) / _STEP
        information = (slopes * weights) @ slopes.T
        gradient = np.concatenate([slope @ weighted[kind] for slope, kind in zip(slopes, kinds, strict=True)])
        hessian = np.block(
            [[information[i, j] * products[a, b] for j, b in enumerate(kinds)] for i, a in enumerate(kinds)]
        )
        coefficients += np.linalg.solve(hessian + np.diag(penalties), gradient - penalties * coefficients)
    return dict(zip(OUTPUTS, np.split(coefficients, np.cumsum(sizes)[:-1]), strict=True))


def save(cases: Cases, coefficients: dict[str, np.ndarray]) -> None:
    sections = []
    for output, values in coefficients.items():
        pairs = zip(cases.features[OUTPUTS[output]], values.reshape(2, -1).T.round(5).tolist(), strict=True)
        lines = ",\n".join(f'    "{name}": {json.dumps(pair)}' for name, pair in pairs)
        sections.append(f'  "{output}": {{\n{lines}\n  }}')
    COEFFICIENTS_FILE.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def training_cases(panels: dict[str, pd.DataFrame], real: Universe) -> Iterator[Cases]:
    rng = np.random.default_rng(1)
    for kind, weights in islice(draw_books(panels, rng), BOOKS):
        yield from cases_of(kind, weights, real, rng)


def main() -> None:
    rng = np.random.default_rng(0)
    panels = read_panels("us_stocks", "france_stocks", "etfs")
    panels = {group: panel[pd.to_datetime(panel["date"]) <= TRAINED_UNTIL] for group, panel in panels.items()}
    stocks = rng.choice(panels["us_stocks"]["symbol"].unique(), STOCKS, replace=False)
    panels["us_stocks"] = panels["us_stocks"][panels["us_stocks"]["symbol"].isin(stocks)]
    earnings = pd.read_csv(reference() / "data" / "earnings.csv", parse_dates=["date"])
    earnings = earnings[earnings["symbol"].isin(stocks[: STOCKS // 2])]
    real = Universe.of(pd.concat(panels.values()), FIRST_ORIGIN, LONGEST, earnings)
    cases = Cases.joined(training_cases(panels, real))
    save(cases, fit(cases))


if __name__ == "__main__":
    main()
