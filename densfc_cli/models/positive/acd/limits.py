"""The shapes at which an ACD's law of errors makes no sense, by the law's name."""

from densfc_cli.estimation.limits import Limit

# The Burr has moments below the order kappa / sigma2. Its mean sets the level of ψ, however the errors are drawn.
MEAN_LIMITS = {
    "burr": (
        Limit(
            "sigma2 / kappa",
            "the errors all but lack a mean",
            high=0.8,
            measure=lambda estimates: estimates["sigma2"] / estimates["kappa"],
        ),
    )
}
# These laws tend to one that ends at the window's least or largest residual. That does no harm to a bootstrap.
TAIL_LIMITS = {
    "burr": (Limit("sigma2", "the law has no lower tail", high=100.0),),
    "gengamma": (Limit("kappa", "the law has no upper tail", low=0.1),),
}
