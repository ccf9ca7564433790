"""The `rv` of densfc's own daily table. Up to format 2, an input's volatilities could be stored there as they were."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.rows.cleaning import checked_variances
from densfc_cli.market.rows.variances import Reading, reading_of

_LAST_OLD_FORMAT = 2


def is_of_old_format(rows: Observations) -> bool:
    """Whether they are from a daily table of format 1 or 2. As text, that shows in its lack of highs."""
    if not rows.are_stored_days:
        return False
    version = rows.sources[0].about.get("format")
    return "high" not in rows.roles if version is None else bool(version <= _LAST_OLD_FORMAT)


def stored_variances(rows: Observations, history: Observations, state: IngestState) -> FloatArray:
    """Those of `rows`, mended if they prove to be volatilities. `history` has the rows before --from too."""
    variances = checked_variances(rows)
    are_from_bars = (history.values["bars"] > 0).any()
    if are_from_bars or not is_of_old_format(rows) or np.isnan(variances).all():
        return variances
    recorded = Reading.recorded_in(IngestState.stored_in(rows.sources[0], rows.symbol)) or Reading(1.0, False)
    doubts = Remarks()
    column = recorded.column(history.values["rv"])
    reading = reading_of("rv", column, history.dates(), history.values["return"], doubts)
    if reading is None:
        return variances
    advice = "ingest the raw history again"
    if not reading.is_volatility:
        if doubts.warnings:
            rows.remarks.warnings.append(f"the rv of {rows.name} fits a volatility too; to settle it, {advice}")
        return variances
    rows.remarks.warnings.append(f"the rv of {rows.name} proves to be a volatility, and was made a variance; {advice}")
    if not state.is_continued:
        reading.record_in(state)
    return reading.variances(recorded.column(variances))
