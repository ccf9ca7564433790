"""The two ensembles by AdamW on the log score: first the day's, and then, with that one fixed, the later days'.

One return says little of its variance, and that day's range or realized variance far more. So the day networks also
forecast the log of that measure, as their law's width plus an offset that is held nearly constant, but for
a term in the slow inputs. So they learn the dynamics from a precise target, even where they see closes alone, and the
level from the returns.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training import networks
from training.examples import Examples
from training.law import log_losses
from training.networks import Ensemble


@dataclass(frozen=True)
class Recipe:
    members: int
    units: tuple[int, int]
    steps: int
    batch: int  # of each member
    # All assets share one history of the market, which is short, and a network soon learns it by heart.
    weight_decay: float
    learning_rate: float = 6e-3


DAY = Recipe(members=6, units=(64, 32), steps=5500, batch=512, weight_decay=0.33)
PATH = Recipe(members=3, units=(32, 16), steps=2000, batch=256, weight_decay=1.2)

# On the variance of each output over a batch: the mean, and then a law's six coefficients.
_MEAN_PENALTY = 0.002
_SHAPE_PENALTIES = (0.0, 0.0007, 0.0002, 0.0002, 0.0007, 0.0002)
_PATH_MEAN_PENALTY = 0.1
_MEASURE_PENALTY = 2.0
_LINEAR_DECAY = 2.0  # the weight decay of the linear term

_MEASURE_WEIGHT = 5.0  # of its loss, beside the log score
_RETURN_SHARE = 0.12  # of the squared return in that measure, which otherwise leaves out the night
_MEASURE_BOUNDS = (0.03, 100.0)  # in squared units
_SLOW_INPUT = re.compile(
    r".*(_ratio|_150|_250|_600|_tail|_listed|_past_size_.*)|has_(night|.*_10)|jumps|square|small_moves|standstills"
    r"|youth|log_step"
)
_SLOW_GAIN = 0.2
_HORIZONS = torch.tensor([2, 3, 5, 10, 20, 40])


def fit_day(examples: Examples, rng: np.random.Generator, recipe: Recipe = DAY) -> Ensemble:
    inputs = torch.from_numpy(examples.inputs)
    outcomes = torch.from_numpy(examples.returns[:, 0].copy())
    measures = (1 - _RETURN_SHARE) * torch.from_numpy(examples.measures) + _RETURN_SHARE * outcomes**2
    floor, cap = _MEASURE_BOUNDS
    log_measures = torch.log(floor + measures.clamp(max=cap)) / 2
    # An event's move comes mostly at night.
    has_measure = log_measures.isfinite() & torch.from_numpy(~examples.events[:, :, :2].any(axis=(1, 2)))
    log_measures = log_measures.nan_to_num()
    penalties = torch.tensor((_MEAN_PENALTY, *_SHAPE_PENALTIES, _MEASURE_PENALTY))
    ensemble = _untrained(examples, recipe, networks.DAY_OUTPUTS + 1)
    slow = [column for column, name in enumerate(examples.names) if _SLOW_INPUT.fullmatch(name)]
    ensemble.slow_slopes = torch.nn.Parameter(torch.zeros(recipe.members, len(slow), 1))

    def loss(rows: Tensor) -> Tensor:
        batch = inputs[rows]
        output = ensemble(batch)
        log_loss = log_losses(*networks.first_day(output), outcomes[rows])
        slow_term = _SLOW_GAIN * torch.bmm(ensemble.standardised(batch)[..., slow], ensemble.slow_slopes)[..., 0]
        width_plus_offset = output[..., 1] + output[..., -1] + slow_term
        measure_loss = has_measure[rows] * functional.huber_loss(width_plus_offset, log_measures[rows], "none")
        return (log_loss + _MEASURE_WEIGHT * measure_loss).mean() + (output.var(1) @ penalties).mean()

    _descend(ensemble, loss, examples.weights, recipe, rng)
    return ensemble


def fit_path(examples: Examples, day: Ensemble, rng: np.random.Generator, recipe: Recipe = PATH) -> Ensemble:
    inputs = torch.from_numpy(examples.inputs)
    first_outputs = day.mean_output(inputs)
    sums = torch.from_numpy(examples.returns.cumsum(axis=1))[:, _HORIZONS - 1]
    events = torch.from_numpy(examples.events[:, :, 1:])
    ensemble = _untrained(examples, recipe, networks.PATH_OUTPUTS)
    terms = (networks.PATH_OUTPUTS - 1) // len(_SHAPE_PENALTIES)
    penalties = torch.tensor((_PATH_MEAN_PENALTY, *_SHAPE_PENALTIES * terms))

    def loss(rows: Tensor) -> Tensor:
        output = ensemble(inputs[rows])
        laws = networks.later_days(output, first_outputs[rows], events[rows], _HORIZONS)
        return log_losses(*laws, sums[rows]).mean() + (output.var(1) @ penalties).mean()

    _descend(ensemble, loss, examples.weights * sums[:, -1].isfinite().numpy(), recipe, rng)
    return ensemble


def _untrained(examples: Examples, recipe: Recipe, width: int) -> Ensemble:
    return Ensemble(examples.inputs[::13].astype(np.float32), examples.names, recipe.members, recipe.units, width)


def _descend(
    ensemble: Ensemble, loss: Callable[[Tensor], Tensor], weights: np.ndarray, recipe: Recipe, rng: np.random.Generator
) -> None:
    """Each member draws its own batches, an example with a chance in proportion to its weight."""
    urn = np.repeat(np.arange(len(weights)), np.floor(weights + rng.random(len(weights))).astype(int))
    decays = dict.fromkeys(("first", "second", "last"), recipe.weight_decay) | {"linear": _LINEAR_DECAY}
    groups = [{"params": [value], "weight_decay": decays.get(name, 0.0)} for name, value in ensemble.named_parameters()]
    optimiser = torch.optim.AdamW(groups, recipe.learning_rate, betas=(0.9, 0.99), fused=True)
    warm_up = recipe.steps // 12
    pace = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / warm_up, (recipe.steps - step) / (recipe.steps - warm_up))
    )
    for _ in range(recipe.steps):
        optimiser.zero_grad()
        loss(torch.from_numpy(rng.choice(urn, (recipe.members, recipe.batch)))).backward()
        torch.nn.utils.clip_grad_norm_(ensemble.parameters(), 1.0)
        optimiser.step()
        pace.step()
