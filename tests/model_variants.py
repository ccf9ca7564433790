"""The values of `-m` that reach every registered model, and every variant that its keys name."""

import itertools
import typing

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.keys import keys_of
from densfc_cli.models.registry import MODELS, model_class

# A pool's default members are the five slowest models, and its weights work alike on any.
_QUICK_MEMBERS = {"pool": ",members=gjr+np+ar-rv"}


def names_of(kind):
    return [name for name in MODELS if model_class(name).target is kind]


def _other_values(key):
    values = typing.get_args(key.kind) if typing.get_origin(key.kind) is typing.Literal else ()
    values = ("true", "false") if key.kind is bool and key.name != "events" else values  # which needs a file
    return [f"{key.name}={value}" for value in values if value != key.shown_default]


def variants_of(name):
    """The model with its defaults, and as few more as give every key every other value once."""
    yield name
    for pairs in itertools.zip_longest(*map(_other_values, keys_of(model_class(name)).values())):
        yield f"{name}:{','.join(filter(None, pairs))}" + _QUICK_MEMBERS.get(name, "")


RETURN_VARIANTS = (
    *(variant for name in names_of(TargetKind.RETURN) for variant in variants_of(name)),
    *("garch:ar=2,ma=1", "gjr:ar=0", "realgarch:q=2", "realgarch:p=2", "semi-garch:model=log-garch,p=2,q=2"),
)
# Not every pair of these models' keys goes together, so their variants are listed.
POSITIVE_VARIANTS = (
    *names_of(TargetKind.POSITIVE),
    "acd:method=law,dist=weibull",
    "acd:method=block,q=bic",
    "log-acd:method=kalman,p=2",
    "semi-acd:smoother=spline,knots=2,extend=flat",
    "semi-log-acd:method=kalman,transform=sas",
    "semi-log-acd:method=block,block=4,degree=3",
    "acd:estimator=ef,method=local-block",
    "semi-log-acd:adaptive=true,transform=sas-sw,dist=empirical",
    "nnar:trend=true",
    "average:members=rsl+nnar",
    "pool:members=rcs+log-acd,weights=crps",
)
DENSITY_VARIANTS = (
    *(variant for name in names_of(TargetKind.DENSITY) for variant in variants_of(name)),
    "skewt-var:width=scale",
    "lqd:level=0.25",
)
