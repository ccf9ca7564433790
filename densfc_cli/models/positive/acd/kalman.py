"""The best linear forecasts of a Log-ACD's logarithms, which are ARMA (Forstinger 2018, section 4.3.1)."""

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.timeseries.acd_recursion import Logarithmic
from densfc_cli.timeseries.kalman import Projection, arma_projection


def log_acd_projection(
    model: AcdLikelihood, logs: FloatArray, windows: Windows, estimates: Estimates, horizon: int
) -> Projection:
    """With log-normal errors, ln x is a Gaussian ARMA whose shocks ln ε have the mean -sigma²/2:

    E ln x = (omega - (1 + Σ ma) sigma² / 2) / (1 - Σ ar),  ar = alpha + beta,  ma = -beta
    """
    recursion = Logarithmic(model.p, model.q)
    ar, ma = recursion.as_arma(estimates.columns(recursion.names))
    sigma = estimates["sigma"]
    mean = (estimates["omega"] - (1 + ma.sum(axis=1)) * sigma**2 / 2) / (1 - ar.sum(axis=1))
    centred = arma_projection(logs - windows.spread(mean), windows, ar, ma, horizon)
    return Projection(centred.mean + mean, centred.sd * sigma, centred.errors)
