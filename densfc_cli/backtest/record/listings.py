"""A new listing in a record: the models that forecast it early go on when a slower one joins the run."""

from dataclasses import replace

from densfc_cli.backtest.record.blocks import first_origin
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.models.registry import LabelledModel


def reaching_back(target: ForecastTarget, models: list[LabelledModel], record: StoredSymbol | None) -> ForecastTarget:
    """The target, with early origins allowed if the record has some. Otherwise all the models begin together."""
    early = [entry.model.new_listing_days for entry in models if entry.model.new_listing_days]
    if record is None or not early or target.new_listing_days is not None:
        return target
    first_stop = target.plan.first_stop
    is_early = len(target) < first_stop or first_origin(record) < target.dates[first_stop - 1]
    return replace(target, new_listing_days=max(early)) if is_early else target


def within_reach(target: ForecastTarget, models: list[LabelledModel], starts: dict[str, int]) -> dict[str, int]:
    """Each model's first stop, by label, put off until it can forecast. One that must still wait has none."""
    reachable = {}
    for entry in models:
        earliest = target.earliest_stop if entry.model.new_listing_days else target.plan.first_stop
        if earliest <= len(target):
            reachable[entry.label] = max(starts[entry.label], earliest)
        else:
            target.remarks.notes.append(f"{entry.label} begins after {earliest} days, and there are {len(target)}")
    return reachable
