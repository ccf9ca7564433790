"""The two ensembles by AdamW on the log score: first the day's, and then, with that one fixed, the later days'."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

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


DAY = Recipe(members=4, units=(48, 24), steps=3000, batch=512, weight_decay=0.8)
PATH = Recipe(members=2, units=(32, 16), steps=1500, batch=256, weight_decay=1.5)

# On the variance of each output over a batch: the mean, and then a law's six coefficients.
_MEAN_PENALTY = 0.005
_SHAPE_PENALTIES = (0.0, 0.002, 0.0005, 0.0005, 0.002, 0.0005)
_PATH_MEAN_PENALTY = 0.1
_HORIZONS = torch.tensor([2, 3, 5, 10, 20, 40])


def fit_day(examples: Examples, rng: np.random.Generator, recipe: Recipe = DAY) -> Ensemble:
    inputs = torch.from_numpy(examples.inputs)
    outcomes = torch.from_numpy(examples.returns[:, 0].copy())
    penalties = torch.tensor((_MEAN_PENALTY, *_SHAPE_PENALTIES))
    ensemble = _untrained(examples, recipe, networks.DAY_OUTPUTS)

    def loss(rows: Tensor) -> Tensor:
        output = ensemble(inputs[rows])
        return log_losses(*networks.first_day(output), outcomes[rows]).mean() + (output.var(1) @ penalties).mean()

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
    return Ensemble(examples.inputs[::13].astype(np.float32), recipe.members, recipe.units, width)


def _descend(
    ensemble: Ensemble, loss: Callable[[Tensor], Tensor], weights: np.ndarray, recipe: Recipe, rng: np.random.Generator
) -> None:
    """Each member draws its own batches, an example with a chance in proportion to its weight."""
    urn = np.repeat(np.arange(len(weights)), np.floor(weights + rng.random(len(weights))).astype(int))
    groups = [
        {"params": [parameter], "weight_decay": 0.0 if name.endswith("bias") else recipe.weight_decay}
        for name, parameter in ensemble.named_parameters()
    ]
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
