"""What to say of the law that a fit's `pit` rests on: its real coverage, and the model that would do better."""

from densfc_cli.models.keys import keys_of
from densfc_cli.models.positive.acd.better_law import better_law
from densfc_cli.models.positive.acd.fit import AcdFit
from densfc_cli.models.positive.acd.keys import AcdKeys, SemiAcdKeys

_LAW_NAMES = {
    "exponential": "exponential",
    "weibull": "Weibull",
    "burr": "Burr",
    "gengamma": "generalised gamma",
    "lognormal": "log-normal",
    "empirical": "empirical",
}


def coverage_lines(model: AcdKeys, fit: AcdFit) -> list[str]:
    """A sentence on the coverage, and one more where the law does not fit."""
    coverage = fit.coverage
    measured = (
        f"The pit rests on the {_LAW_NAMES[fit.dist]} law, whose 90% interval covers {_percent(coverage.inside)} "
        f"of the values: {_percent(coverage.below)} lie below it and {_percent(coverage.above)} above."
    )
    if coverage.holds:
        return [measured]
    offer = better_law(model, fit)
    if offer is None:
        return [measured, "No law fits better, as when many values are equal."]
    if offer.dist == "empirical":
        verdict = "No law with a formula fits both tails. The residuals' empirical law"
    else:
        verdict = f"The {_LAW_NAMES[offer.dist]} law fits, and"
    covers = _percent(offer.coverage.inside)
    return [measured, f"{verdict} covers {covers}: pass -m {_with_dist(model, offer.dist)}"]


def _percent(share: float) -> str:
    """With a decimal where rounding would say none or all."""
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def _with_dist(model: AcdKeys, dist: str) -> str:
    """The model as `-m` takes it, with another law."""
    name = ("semi-" if isinstance(model, SemiAcdKeys) else "") + ("log-acd" if model.log else "acd")
    defaults = {key.name: key.default for key in keys_of(type(model)).values()}
    changed = {key: getattr(model, key) for key, default in defaults.items() if getattr(model, key) != default}
    changed["dist"] = dist
    changed.pop("estimator", None)  # estimating functions take no law
    if changed.get("method") == "kalman":  # it takes no other law
        changed["method"] = "law"
    return f"{name}:" + ",".join(f"{key}={value}".lower() for key, value in changed.items())
