"""`fit-acd --derivatives`: how fast the trend's logarithm moves and bends, as more columns of two tables."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.models.positive.acd.fit import AcdFit
from densfc_cli.models.positive.acd.trends import TrendPiece
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.smoothing.derivatives import LogDerivatives, of_log_trend, of_pattern


def with_derivatives(tables: dict[str, Table], keys: TrendKeys, fit: AcdFit, of_durations: bool) -> dict[str, Table]:
    by_piece = [_of_piece(keys, piece, fit.observed[piece.rows], of_durations) for piece in fit.pieces]
    added = {
        "fitted": {
            "log_trend_slope": np.concatenate([piece.slope for piece in by_piece]),
            "log_trend_curvature": np.concatenate([piece.curvature for piece in by_piece]),
        },
        "trends": {
            "slope_bandwidth": np.array([piece.slope_bandwidth for piece in by_piece]),
            "curvature_bandwidth": np.array([piece.curvature_bandwidth for piece in by_piece]),
        },
    }
    return {kind: Table(kind, table.columns | added.get(kind, {}), table.zone) for kind, table in tables.items()}


def _of_piece(keys: TrendKeys, piece: TrendPiece, x: FloatArray, of_durations: bool) -> LogDerivatives:
    if piece.band is None:  # a day with too few durations for a pattern
        unknown = np.full(len(x), np.nan)
        return LogDerivatives(unknown, unknown, np.nan, np.nan)
    power = keys.local_polynomial.power
    if of_durations:
        return of_pattern(piece.position, x, piece.trend.values, piece.trend.variance_factor, power)
    return of_log_trend(piece.position, np.log(x), piece.trend.variance_factor, power)
