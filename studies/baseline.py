"""What the leaderboards measure against: arch's AR(1)-GJR-GARCH-t, and each model's scores beside it."""

import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import special, stats

from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.scores import crps

BASELINE = "arch GJR-t"
FIRST = 250  # days before the first forecast
LONGEST = 1000  # days in a window
REFIT_EVERY = 20


def baseline_forecasts(dates: np.ndarray, returns: np.ndarray, start: str = "1900-01-01") -> pd.DataFrame:
    """Of one day, from a date on."""
    first_stop = max(FIRST, int(np.searchsorted(dates, np.datetime64(start))))
    stops = np.arange(first_stop, len(returns))
    mean, sd, nu = np.hstack([_refit(returns, stop) for stop in stops[::REFIT_EVERY]])
    one_day = pd.DataFrame({"origin": dates[stops - 1], "mean": mean, "sd": sd, "nu": nu})
    return scaled_baseline(one_day, dates, returns, 1)


def scaled_baseline(one_day: pd.DataFrame, dates: np.ndarray, returns: np.ndarray, days: int) -> pd.DataFrame:
    """Of the sum of so many days. The mean is scaled by them, and the width by their root."""
    stops = np.searchsorted(dates, one_day["origin"].to_numpy().astype(dates.dtype)) + 1
    has_outcome = stops + days <= len(returns)
    stops = stops[has_outcome]
    forecasts = one_day[has_outcome]
    observed = np.lib.stride_tricks.sliding_window_view(returns, days).sum(axis=1)[stops]
    mean = days * forecasts["mean"].to_numpy()
    nu = forecasts["nu"].to_numpy()
    scale = forecasts["sd"].to_numpy() * np.sqrt(days * (nu - 2) / nu)
    fitted_nu, fit_of = np.unique(nu, return_inverse=True)
    quantiles = mean[:, None] + scale[:, None] * special.stdtrit(fitted_nu[:, None], LEVELS)[fit_of]
    law = stats.t(nu, mean, scale)
    return forecasts.assign(
        date=dates[stops + days - 1],
        observed=observed,
        pit=law.cdf(observed),
        log_score=law.logpdf(observed),
        var_99=-law.ppf(0.01),
        quantiles=list(quantiles),
        status="ok",
    )


def _refit(returns: np.ndarray, stop: int) -> np.ndarray:
    """The mean, the standard deviation and ν of each day until the next refit."""
    start = max(stop - LONGEST, 0)
    end = min(stop + REFIT_EVERY, len(returns))
    model = arch_model(returns[start : end - 1], mean="AR", lags=1, o=1, dist="t", rescale=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = model.fit(last_obs=stop - start, disp="off", show_warning=False)
    ahead = fit.forecast(start=stop - start - 1)
    mean = ahead.mean.to_numpy()[:, 0]
    return np.array([mean, np.sqrt(ahead.variance.to_numpy()[:, 0]), np.full(len(mean), fit.params["nu"])])


def daily_scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Of one series' and one model's forecasts that have an outcome, by the date that each is for."""
    forecasts = forecasts[forecasts["observed"].notna()]
    observed = forecasts["observed"].to_numpy()
    above_var = observed + forecasts["var_99"].to_numpy()
    columns = {
        "crps": crps(np.stack(forecasts["quantiles"].to_numpy()), observed)["crps"],
        "log_score": forecasts["log_score"].to_numpy(),
        "tail_loss": (0.01 - (above_var < 0)) * above_var,
        "breach": above_var < 0,
        "pit": forecasts["pit"].to_numpy(),
        "fallback": (forecasts["status"] != "ok").to_numpy(),
    }
    return pd.DataFrame(columns, index=pd.to_datetime(forecasts["date"]).to_numpy())


def against(scores: pd.DataFrame, baseline: pd.DataFrame) -> pd.Series:
    """On the baseline's days: the changes in percent, but of the log score, and the shares of days in percent."""
    means = scores.loc[baseline.index].astype(float).mean(skipna=False)
    base = baseline.astype(float).mean()
    return pd.Series(
        {
            "crps": 100 * (means["crps"] / base["crps"] - 1),
            "log_score": means["log_score"] - base["log_score"],
            "tail_loss": 100 * (means["tail_loss"] / base["tail_loss"] - 1),
            "breaches": 100 * means["breach"],
            "fallbacks": 100 * means["fallback"],
        }
    )
