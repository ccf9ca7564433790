"""Forecasts with a row for each quantile, as scoringutils and the hubverse take them."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table, stack
from densfc_cli.distributions.levels import LEVELS, normal_ppf, quantile_at_score
from densfc_cli.io.forecasts.risk_columns import risk_levels, tail_rate

# The 23 levels of the forecast hubs. Each quotient is the float nearest to its decimal.
_HUB_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
_REPEATED = ("symbol", "target", "horizon", "model", "origin", "date", "observed")


def long_form(tables: Sequence[Table]) -> Table:
    """Another tool's quantiles as given, and densfc's at the stored levels, the hubs' and those of each VaR.

    A day that has an outcome and no forecast keeps its rows, with `predicted` null, since it counts against the model.
    """
    confidences = risk_levels(name for table in tables for name in table.columns).values()
    tail_levels = [level for confidence in confidences for level in (tail_rate(confidence), confidence)]
    all_levels = np.unique(np.concatenate([LEVELS, _HUB_LEVELS, tail_levels]))
    parts = []
    for table in tables:
        forecasts = table.take(~(np.isnan(table["quantiles"][:, 0]) & np.isnan(table["observed"])))
        levels = table.about.get("levels", all_levels)
        quantiles = forecasts["quantiles"] if "levels" in table.about else _quantiles_at(forecasts, levels)
        columns = {name: np.repeat(forecasts[name], len(levels)) for name in _REPEATED}
        columns["predicted"] = quantiles.ravel()
        columns["quantile_level"] = np.tile(levels, len(forecasts))
        parts.append(Table.of("quantiles", columns))
    return stack(parts)


def hubverse_form(long_table: Table) -> Table:
    """The long form as the hubverse's model output, which holds no outcomes and no empty values."""
    rows = long_table.take(~np.isnan(long_table["predicted"]))
    columns = {
        "model_id": rows["model"],
        "reference_date": rows["origin"],
        "target": rows["target"],
        "horizon": rows["horizon"],
        "location": rows["symbol"],
        "target_end_date": rows["date"],
        "output_type": "quantile",
        "output_type_id": rows["quantile_level"],
        "value": rows["predicted"],
    }
    return Table.of("hubverse", columns)


def _quantiles_at(forecasts: Table, levels: FloatArray) -> FloatArray:
    """[forecast, level], for levels that include the stored ones. Minus a VaR is the quantile at its level."""
    stored = forecasts["quantiles"]
    is_stored = np.isin(levels, LEVELS)
    quantiles = np.empty((len(forecasts), len(levels)))
    quantiles[:, is_stored] = stored
    for column in np.flatnonzero(~is_stored):
        between = quantile_at_score(stored, float(normal_ppf(levels[column])))
        # Where neighbours are equal, rounding could put it beyond them.
        above = np.searchsorted(LEVELS, levels[column])
        quantiles[:, column] = np.clip(between, stored[:, above - 1], stored[:, above])
    for suffix, confidence in risk_levels(forecasts.columns).items():
        column = np.searchsorted(levels, tail_rate(confidence))
        var = forecasts[f"var_{suffix}"]
        rows = ~np.isnan(var + stored[:, 0])
        exact = -var[rows, None]
        # A VaR that was rounded or simulated may pass its neighbours, and quantiles must not cross.
        quantiles[rows, : column + 1] = np.minimum(quantiles[rows, : column + 1], exact)
        quantiles[rows, column:] = np.maximum(quantiles[rows, column:], exact)
    return np.maximum.accumulate(quantiles, axis=1)
