"""The models that `-m` can name, and the reading of `name:key=value,key=value`."""

import dataclasses
import importlib
from dataclasses import dataclass
from typing import Any

from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.models.base import Combination, Specification
from densfc_cli.models.keys import keys_of

# Named by text, so that a run imports only the models that it uses.
MODELS = {
    "auto": "densfc_cli.models.returns.auto:Auto",
    "ufnp": "densfc_cli.models.returns.fractal.ufnp:Ufnp",
    "ufp": "densfc_cli.models.returns.fractal.ufp:Ufp",
    "uf-functional": "densfc_cli.models.returns.fractal.uf_functional:UfFunctional",
    "mfvk": "densfc_cli.models.returns.fractal.mfvk:Mfvk",
    "ar-rv": "densfc_cli.models.returns.har.ar_rv:ArRv",
    "garch": "densfc_cli.models.returns.garch.garch:Garch",
    "gjr": "densfc_cli.models.returns.garch.garch:Gjr",
    "egarch": "densfc_cli.models.returns.garch.egarch:Egarch",
    "egarch-x": "densfc_cli.models.returns.garch.egarch:EgarchX",
    "realgarch": "densfc_cli.models.returns.garch.realgarch:RealGarch",
    "real-egarch": "densfc_cli.models.returns.garch.real_egarch:RealEgarch",
    "har": "densfc_cli.models.returns.har.har:Har",
    "semi-garch": "densfc_cli.models.returns.garch.semi_garch:SemiGarch",
    "np": "densfc_cli.models.returns.kernel.decaying:Np",
    "realnp": "densfc_cli.models.returns.kernel.decaying:RealNp",
    "pool": "densfc_cli.models.pool:Pool",
    "ewma": "densfc_cli.models.returns.baselines.ewma:Ewma",
    "hs": "densfc_cli.models.returns.baselines.hs:HistoricalSimulation",
    "log-har": "densfc_cli.models.positive.har.log_har:LogHar",
    "acd": "densfc_cli.models.positive.acd.forecasters:Acd",
    "log-acd": "densfc_cli.models.positive.acd.forecasters:LogAcd",
    "semi-acd": "densfc_cli.models.positive.acd.forecasters:SemiAcd",
    "semi-log-acd": "densfc_cli.models.positive.acd.forecasters:SemiLogAcd",
    "llr": "densfc_cli.models.positive.growth.trends:Llr",
    "rcs": "densfc_cli.models.positive.growth.trends:Rcs",
    "rsl": "densfc_cli.models.positive.growth.trends:Rsl",
    "rll": "densfc_cli.models.positive.growth.trends:Rll",
    "c4": "densfc_cli.models.positive.growth.average:C4",
    "average": "densfc_cli.models.positive.growth.average:Average",
    "nnar": "densfc_cli.models.positive.growth.nnar:Nnar",
    "har-density": "densfc_cli.models.density.har_density:HarDensity",
    "coda": "densfc_cli.models.density.coda:Coda",
    "lqd": "densfc_cli.models.density.lqd:Lqd",
    "hz": "densfc_cli.models.density.hz:Hz",
    "skewt-var": "densfc_cli.models.density.skewt_var:SkewtVar",
    "last-density": "densfc_cli.models.density.baselines:LastDensity",
    "mean-density": "densfc_cli.models.density.baselines:MeanDensity",
}


@dataclass(frozen=True)
class LabelledModel:
    label: str  # what the `model` column holds
    model: Specification
    members: tuple["LabelledModel", ...] = ()  # of a pool


def model_class(name: str) -> type[Specification]:
    module, _, attribute = MODELS[name].partition(":")
    family: type[Specification] = getattr(importlib.import_module(module), attribute)
    return family


def parse_model(text: str) -> LabelledModel:
    return parse_models((text,))[0]


def _parse(text: str) -> LabelledModel:
    name, _, rest = text.strip().partition(":")
    if name not in MODELS:
        if "," in name and all(part.strip() in MODELS for part in name.split(",")):
            raise OptionError(f"-m {text}: these are several models. Repeat the option, or in Python pass a list.")
        raise OptionError(f"-m {text}: there is no model '{name}'. {suggest(name, MODELS)}")
    family = model_class(name)
    keys = keys_of(family)
    values: dict[str, Any] = {}
    for pair in rest.split(",") if rest else ():
        key, _, value = (part.strip() for part in pair.partition("="))
        if key != "as" and key not in keys:
            raise OptionError(f"-m {text}: {name} has no key '{key}'. {suggest(key, [*keys, 'as'])}")
        if not value or key in values:
            raise OptionError(f"-m {text}: give '{key}' one value, as in {name}:key=value,key=value.")
        try:
            values[key] = value if key == "as" else keys[key].read(value)
        except ValueError as error:
            raise OptionError(f"-m {text}: {key} cannot be '{value}'. {error}") from None
    label = values.pop("as", text)
    return LabelledModel(label, family(**values))


def parse_models(texts: tuple[str, ...]) -> list[LabelledModel]:
    models = [_parse(text) for text in texts]
    labels = [entry.label for entry in models]
    for label in labels:
        if labels.count(label) > 1:
            raise OptionError(f"Two models are both called '{label}'. Drop one, or label it with as=LABEL.")
    return [_with_members(entry, models) for entry in models]


def _with_members(entry: LabelledModel, others: list[LabelledModel]) -> LabelledModel:
    """A pool's member is the model of that label or, failing that, the model of that name with its defaults."""
    if not isinstance(entry.model, Combination):
        return entry
    labelled = {other.label: other for other in others if other is not entry}
    names = [name.strip() for name in entry.model.members.split("+")]
    if len(set(names)) < max(len(names), 2) or "" in names:
        raise OptionError(f"-m {entry.label}: give two or more different members, as in pool:members=garch+np.")
    for name in names:
        if ":" in name and name not in labelled:
            raise OptionError(
                f"-m {entry.label}: a member has no keys here. Pass -m {name},as=LABEL and name the label."
            )
        if name not in labelled and name not in MODELS:
            raise OptionError(
                f"-m {entry.label}: there is no model or label '{name}'. {suggest(name, [*labelled, *MODELS])}"
            )
    members = tuple(labelled.get(name) or _parse(name) for name in names)
    for member in members:
        if isinstance(member.model, Combination):
            raise OptionError(f"-m {entry.label}: '{member.label}' is a pool itself. Name its members instead.")
    return dataclasses.replace(entry, members=members)


def with_their_members(models: list[LabelledModel]) -> list[LabelledModel]:
    return [member for entry in models for member in (*entry.members, entry)]
