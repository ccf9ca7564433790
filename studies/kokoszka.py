"""Table 1 of Kokoszka et al. (2019), the same contest on SPY's intraday returns, and uf-functional among its rivals."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.density import DensityTarget
from densfc_cli.core.tables import Table
from densfc_cli.distributions.periods import Smoothing
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.cross_sections import read_cross_section
from densfc_cli.models.registry import parse_models
from studies.common import bars, densfc, markdown, publish, reference, scratch

PAGE = "replication/kokoszka.md"
MODELS = ("hz", "lqd", "coda", "coda:standardise=false", "skewt-var")
# For each of MODELS: KLD, both JSD, and the L1, L2 and L∞ norms.
PAPER = {
    ("gaussian", "silverman"): """1.3070 3.5986 9.4038 1039.36 46.96 3.87  1.0421 3.0129 6.9443 948.77 45.83 3.65
        0.6658 3.2359 5.1780 953.42 46.67 3.66  0.6510 3.1785 5.0572 943.62 46.19 3.62
        1.3590 5.2532 10.4784 1324.97 64.40 5.19""",
    ("gaussian", "dpi"): """1.4751 4.0955 10.6577 1144.32 53.76 4.84  1.2569 3.4896 6.7053 1043.12 52.36 4.40
        0.8225 3.8350 6.4700 1055.21 54.02 4.46  0.8088 3.7884 6.3581 1049.78 53.74 4.43
        1.5841 5.6072 12.0493 1369.45 67.97 5.73""",
    ("epanechnikov", "silverman"): """1.4725 2.2652 8.3987 756.94 29.23 1.79  1.1833 2.0165 7.0648 720.00 29.02 1.77
        0.6998 2.3528 5.5992 740.74 30.51 1.91  0.7004 2.3397 5.5767 740.22 30.47 1.90
        1.5595 5.4505 11.5386 1423.94 65.65 5.38""",
    ("epanechnikov", "dpi"): """1.7475 2.5834 9.8658 835.16 33.79 2.27  1.1197 2.1370 6.7053 757.23 32.64 2.17
        0.7495 2.7820 6.0593 844.10 37.33 2.57  0.7476 2.7679 6.0312 845.94 37.41 2.59
        1.6668 5.2563 11.7497 1367.93 63.80 5.15""",
}
COLUMNS = {"KLD": 3, "JSD, simple": 3, "JSD, geometric": 3, "L1": 0, "L2": 1, "L∞": 2}  # and their decimals
PLAN = Plan("expanding", start=datetime.date(2013, 6, 1), target="cross-section")
BY_THE_TEXT = "skewt-var:form=text"  # which is set against Kokoszka et al.'s skewed t too
INTRADAY = (*MODELS, BY_THE_TEXT, "lqd:tails=exponential", "har-density", "mean-density", "last-density")
DAILY = ("ufnp", "ufp", "ar-rv", "gjr", "uf-functional")
METHODS = tuple(f"uf-functional:method={method}" for method in ("coda", "hz"))


class Widened(Smoothing):
    """The half width taken for the kernel's standard deviation, as R's density() takes its `bw`."""

    def bandwidths(self, points, samples):
        return super().bandwidths(points, samples) * 5**0.5


def dow_jones() -> Path:
    return reference() / "data" / "daily" / "dji_cross_section.csv"


def as_in_table_1(scores: Table) -> list[float]:
    """Its Jensen-Shannon columns are equation 13 without the root, summed over the months. Returns are fractions."""
    return [
        scores["kld"].mean(),
        (scores["jsd"] ** 2).sum(),
        (scores["jsd_geometric"] ** 2).sum(),
        scores["l1_sum"].mean(),
        scores["l2_sum"].mean(),
        100 * scores["linf"].mean(),
    ]


def table_rows(smoothing: Smoothing) -> list[list[str]]:
    samples = read_cross_section([dow_jones()], InputOptions())
    labels = (*MODELS, BY_THE_TEXT)
    models = parse_models(labels)
    scored = scored_densities([backtest(DensityTarget.of(samples, models, PLAN, smoothing), models)["forecasts"]])
    published = np.array(PAPER[smoothing.kernel, smoothing.bandwidth].split(), float).reshape(len(MODELS), -1)
    rows = []
    for model, theirs in zip(labels, [*published, published[-1]], strict=True):
        ours = as_in_table_1(scored.take((scored["model"] == model) & ~np.isnan(scored["observed"])))
        pairs = (f"{a:.{d}f} / {b:.{d}f}" for a, b, d in zip(ours, theirs, COLUMNS.values(), strict=True))
        rows.append([f"{smoothing.kernel}, {smoothing.bandwidth}", f"`{model}`", *pairs])
    return rows


def contest(symbol: str, models: tuple[str, ...], scores: tuple[str, ...], *options: str) -> list[list[str]]:
    """Each model's mean scores, in order of the first, starred where the 90% confidence set by T_R holds it."""
    with scratch() as folder:
        densfc("forecast", bars(symbol), *options, *(f"-m{model}" for model in models), "-o", folder / "f.parquet")
        densfc("evaluate", folder / "f.parquet", "-o", folder)
        means = pd.read_csv(folder / "scores.csv").set_index("model").sort_values(scores[0])
        kept = pd.read_csv(folder / "mcs.csv").query("method == 'T_R'").set_index(["model", "score"])["included"]
    return [
        [f"`{model}`", *(f"{row[s]:.4f}" + " \\*" * bool(kept[model, s]) for s in scores), str(row["fallbacks"])]
        for model, row in means.iterrows()
    ]


def publish_table_1() -> None:
    header = ["kernel, bandwidth", "model", *COLUMNS]
    rows = [row for kernel, rule in PAPER for row in table_rows(Smoothing(kernel, rule, 5001))]
    publish(PAGE, "kokoszka table 1", markdown(header, rows))
    rows = [row for rule in ("silverman", "dpi") for row in table_rows(Widened("epanechnikov", rule, 5001))]
    publish(PAGE, "kokoszka widened", markdown(header, rows))


def publish_intraday() -> None:
    """On Kokoszka et al.'s terms: without the night, and on expanding windows."""
    scores = ("kld", "jsd", "jsd_geometric", "l1", "l2", "linf")
    rows = contest("spy", INTRADAY, scores, "--target", "intraday", "--overnight", "drop", "--window", "expanding")
    publish(PAGE, "kokoszka intraday", markdown(["model", *scores, "fallbacks"], rows))


def publish_uf_functional() -> None:
    scores = ("crps", "log_score", "quantile_loss_99")
    rows = [["spy", *row] for row in contest("spy", DAILY + METHODS, scores)]
    rows += [["eurusd", *row] for row in contest("eurusd", DAILY, scores, "--to", "2010-12-31")]
    publish(PAGE, "uf-functional", markdown(["series", "model", *scores, "fallbacks"], rows))


def main() -> None:
    publish_table_1()
    publish_intraday()
    publish_uf_functional()
