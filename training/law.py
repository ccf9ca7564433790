"""densfc_cli/distributions/score_spline.py in PyTorch, as far as the log score needs it."""

import math

import torch
from torch import Tensor

from densfc_cli.distributions.spline_pieces import KNOT_STEP, KNOTS, LEAST_TAIL_GROWTH

_KNOTS = torch.tensor(KNOTS, dtype=torch.float32)
# The mean lies above the median by ∫ Q'(z) sign(z) Φ(-|z|) dz, here by the trapezoid rule.
_MEAN_WEIGHTS = KNOT_STEP * torch.sign(_KNOTS) * torch.special.ndtr(-_KNOTS.abs())
_TINY = 1e-4


def log_losses(mean: Tensor, log_slopes: Tensor, outcomes: Tensor) -> Tensor:
    """Minus the log score. The last axis of `log_slopes` is the knots'."""
    slopes = log_slopes.exp()
    rises = log_slopes.diff()
    rises = torch.where(rises.abs() < _TINY, rises + 2 * _TINY, rises)
    quantiles = torch.nn.functional.pad((KNOT_STEP * slopes[..., :-1] * rises.expm1() / rises).cumsum(-1), (1, 0))
    median = mean - slopes @ _MEAN_WEIGHTS
    errors = (outcomes - median + quantiles[..., len(KNOTS) // 2])[..., None] - quantiles

    growths = rises / KNOT_STEP
    left = growths[..., :1].clamp(max=-LEAST_TAIL_GROWTH)
    right = growths[..., -1:].clamp(min=LEAST_TAIL_GROWTH)
    piece = (errors >= 0).sum(-1, keepdim=True)
    knot = (piece - 1).clamp(min=0)
    growth = torch.cat((left, growths, right), -1).gather(-1, piece)
    log_slope = log_slopes.gather(-1, knot)
    log_stretch = torch.log1p(growth * errors.gather(-1, knot) / log_slope.exp())
    score = _KNOTS[knot] + log_stretch / growth
    log_loss = (score**2 + math.log(2 * math.pi)) / 2 + log_slope + log_stretch
    return log_loss[..., 0]
