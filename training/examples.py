"""From views to the rows that the networks learn from: the inputs at an origin, and what followed, in its unit."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from densfc_cli.models.returns.pretrained.days import EVENT_KINDS, Days
from densfc_cli.models.returns.pretrained.inputs import Inputs
from densfc_cli.models.returns.pretrained.model import TRAINED_UNTIL
from densfc_cli.models.returns.pretrained.variances import Variances
from training.views import View

LONGEST = 40  # days of returns that an example holds
_FIRST_ORIGIN = 14
_EVENT_WEIGHT = 3.0  # of an origin on or before an event: they are few, and much is to be learnt from them
_YEARS_TO_DOUBLE = 9  # the weight of a day, since markets change


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: np.ndarray  # [example, input]
    weights: np.ndarray
    returns: np.ndarray  # [example, day ahead]; NaN past the series' end
    measures: np.ndarray  # [example]: the next day's variance by its range or its rv; NaN without either
    events: np.ndarray  # [example, kind, the origin and each day ahead]
    names: tuple[str, ...]


def examples_of(views: Iterable[View], rng: np.random.Generator) -> Examples:
    parts = [part for view in views if (part := _examples(view, rng))]
    arrays = [np.concatenate([getattr(part, entry.name) for part in parts]) for entry in fields(Examples)[:-1]]
    return Examples(*arrays, parts[0].names)


def _examples(view: View, rng: np.random.Generator) -> Examples | None:
    """An origin whose weight is below one is kept with that chance, which spares memory and time."""
    days = view.days
    if len(days) <= _FIRST_ORIGIN + 1:
        return None
    flags = np.pad([getattr(days, kind) for kind in EVENT_KINDS], ((0, 0), (0, LONGEST)))
    has_event = flags.any(axis=0)
    years_ago = (TRAINED_UNTIL - days.dates).astype(int) / 365.25
    weights = view.weights * 2 ** (0.8 - years_ago / _YEARS_TO_DOUBLE)
    weights = weights * np.where(has_event[: len(days)] | has_event[1 : len(days) + 1], _EVENT_WEIGHT, 1.0)
    is_kept = rng.random(len(days)) < weights
    is_kept[:_FIRST_ORIGIN] = is_kept[-1] = False
    # Days on which a price was stale or padded would teach a point mass at zero.
    _, live_counts = days.without_stale()
    is_kept[:-1] &= np.diff(live_counts) > 0
    origins = np.flatnonzero(is_kept)
    inputs = Inputs.of(days, origins, dict(zip(EVENT_KINDS, flags[:, origins + 1], strict=True)))
    if inputs is None:
        return None
    origins = origins[inputs.rows]
    ahead = origins[:, None] + np.arange(LONGEST + 1)
    returns = np.append(days.returns, np.full(LONGEST, np.nan))[ahead[:, 1:]]
    returns = (returns - inputs.drift[:, None]) / inputs.unit[:, None]
    return Examples(
        inputs.values.astype(np.float16),
        np.maximum(weights[origins], 1.0),
        returns.astype(np.float32),
        (_measures(view.whole or days)[origins + 1] / inputs.unit**2).astype(np.float32),
        flags[:, ahead].transpose(1, 0, 2),
        inputs.names,
    )


def _measures(days: Days) -> np.ndarray:
    """Each day's range or realized variance, in the units of its squared return."""
    live, live_counts = days.without_stale()
    variances = Variances.of(live)
    is_known = variances.best.is_known | variances.ranges.is_known
    return np.where(is_known, variances.best.variance, np.nan)[live_counts - 1]
