"""The ensembles of densfc_cli/models/returns/pretrained/ in PyTorch: `network.py` and `outputs.py`, with gradients."""

import re

import numpy as np
import torch
from torch import Tensor
from torch.nn import Parameter, functional

from densfc_cli.core.arrays import blocks
from densfc_cli.models.returns.pretrained import outputs
from densfc_cli.models.returns.pretrained.network import LARGEST_INPUT

_SHAPES = torch.tensor(outputs.SHAPES, dtype=torch.float32)
_USUAL = torch.tensor(outputs.USUAL_LOG_SLOPES, dtype=torch.float32)
_LEAST_SPREAD = 0.25  # so that a rare flag is not blown up
_LINEAR_GAIN = 0.3  # which slows the linear term to the pace of the rest
_RARE_GAIN = 1.3  # in its place for the inputs of days of news, whose weights would else decay to nothing
_RARE_INPUT = re.compile(r"(reports|other_events)_(next|today)|news_.*_before")

DAY_OUTPUTS = 1 + len(_SHAPES)
PATH_OUTPUTS = 1 + len(_SHAPES) * (len(outputs.FADING_DAYS) + outputs.EVENT_TERMS)


class Ensemble(torch.nn.Module):
    """Its members share nothing, and are only stepped together."""

    def __init__(
        self, sample: np.ndarray, names: tuple[str, ...], members: int, units: tuple[int, int], width: int
    ) -> None:
        super().__init__()
        inputs = sample.shape[1]
        self.centre = torch.tensor(sample.mean(axis=0))
        self.spread = torch.tensor(np.maximum(sample.std(axis=0), _LEAST_SPREAD))
        self.gain = torch.tensor([_RARE_GAIN if _RARE_INPUT.match(name) else _LINEAR_GAIN for name in names])
        self.first = Parameter(0.6 * torch.randn(members, inputs, units[0]) / inputs**0.5)
        self.second = Parameter(torch.randn(members, *units) / units[0] ** 0.5)
        self.last = Parameter(torch.zeros(members, units[1], width))
        self.linear = Parameter(torch.zeros(members, inputs, width))
        self.first_bias = Parameter(torch.zeros(members, 1, units[0]))
        self.second_bias = Parameter(torch.zeros(members, 1, units[1]))
        self.bias = Parameter(torch.zeros(members, 1, width))

    def standardised(self, inputs: Tensor) -> Tensor:
        return ((inputs.float() - self.centre) / self.spread).clamp(-LARGEST_INPUT, LARGEST_INPUT)

    def forward(self, inputs: Tensor) -> Tensor:
        """From [member, row, input] to [member, row, output]."""
        x = self.standardised(inputs)
        hidden = functional.silu(torch.baddbmm(self.first_bias, x, self.first))
        hidden = functional.silu(torch.baddbmm(self.second_bias, hidden, self.second))
        return torch.baddbmm(self.bias, hidden, self.last) + torch.bmm(self.gain * x, self.linear)

    @torch.no_grad()
    def mean_output(self, inputs: Tensor) -> Tensor:
        means = torch.empty(len(inputs), self.bias.shape[-1])
        for rows in blocks(len(inputs), 4096):
            means[rows] = self(inputs[rows].expand(len(self.first), -1, -1)).mean(0)
        return means

    @torch.no_grad()
    def arrays(self, width: int) -> dict[str, np.ndarray]:
        """As the package's own Ensemble holds them, with the first so many outputs."""
        tensors = {
            "centre": self.centre,
            "spread": self.spread,
            "linear": self.gain * self.linear.mean(0).T[:width],
            "bias": self.bias.mean(0)[0, :width],
            "first": self.first.mT,
            "first_bias": self.first_bias[:, 0],
            "second": self.second.mT,
            "second_bias": self.second_bias[:, 0],
            "last": self.last.mT[:, :width],
        }
        return {name: np.ascontiguousarray(tensor.detach().numpy()) for name, tensor in tensors.items()}


def first_day(output: Tensor) -> tuple[Tensor, Tensor]:
    return outputs.MEAN_STEP * output[..., 0], _log_slopes(output[..., 1:DAY_OUTPUTS])


def later_days(output: Tensor, first_output: Tensor, events: Tensor, horizons: Tensor) -> tuple[Tensor, Tensor]:
    """At these horizons, each above one. `events` is [..., kind, day], from the first day ahead."""
    first_mean, first_log_slopes = first_day(first_output)
    terms = output[..., 1:].unflatten(-1, (-1, len(_SHAPES)))
    fading = len(outputs.FADING_DAYS)
    days = torch.arange(int(horizons.max()) - 1)
    weights = torch.exp(-days[:, None] / torch.tensor(outputs.FADING_DAYS))
    is_within = (days + 2 <= horizons[:, None]).float()  # [horizon, day]
    squares = is_within @ torch.exp(2 * _log_slopes(weights @ terms[..., :fading, :]))
    flags = torch.cat((events[..., 1 : len(days) + 1], events[..., : len(days)]), -2).float()
    squares = squares + (flags @ is_within.T).mT @ torch.exp(2 * _log_slopes(terms[..., fading:, :]))
    means = first_mean[..., None] + outputs.MEAN_STEP * output[..., :1] * (horizons - 1)
    return means, torch.log(squares + torch.exp(2 * first_log_slopes)[..., None, :]) / 2


def _log_slopes(coefficients: Tensor) -> Tensor:
    bounded = outputs.LARGEST_SHAPE * torch.tanh(coefficients[..., 1:] / outputs.LARGEST_SHAPE)
    return _USUAL + torch.cat((coefficients[..., :1], bounded), -1) @ _SHAPES
