"""What `densfc portfolio` was asked for, and the existing outputs that it adds to."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.risk_levels import parse_levels
from densfc_cli.commands.result import recorded_options
from densfc_cli.commands.stored_models import for_models
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.target_kinds import PNL
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.existing import PUBLISHED, ExistingOutput, open_existing
from densfc_cli.io.output.paths import is_parquet
from densfc_cli.market.options import OPTIONS_OF_ONE_RUN, InputOptions
from densfc_cli.models.registry import LabelledModel, parse_models, with_their_members
from densfc_cli.models.returns.regressor_keys import RegressorKeys
from densfc_cli.portfolio.backtesting.views import is_joint
from densfc_cli.portfolio.currencies import parse_base_currency
from densfc_cli.portfolio.limits import Limit, parse_limit

_FLAGS = {"forecasts": "-o", "contributions": "--contributions", "stress": "--stress", "densities": "--densities"}
_MAY_DIFFER = (*OPTIONS_OF_ONE_RUN, "start", "latest", "models", "capital", PUBLISHED)  # between --update's runs
_DAYS_ON_THE_PAGE = 250


@dataclass
class Request:
    holdings: str | Input
    models: tuple[str, ...] = ()  # as -m takes them; none for the default
    plan: Plan = field(default_factory=Plan)
    base_currency: str | None = None
    capital: float | None = None
    scenarios: str | Input | None = None
    limits: tuple[str, ...] = ()  # as --limit takes them
    contributions: bool = False  # whether these are wanted
    stress: bool = False
    densities: bool = False
    plot: bool = False
    report: bool = False
    summary: bool = False
    keep_published: bool = False

    def __post_init__(self) -> None:
        self.models = self.models or ("auto",)
        for entry in with_their_members(self.labelled_models):
            if not entry.model.applies_to(self.plan.kind):
                raise OptionError(f"{entry.label} is no model of returns. Pick another from `densfc models`.")
            if isinstance(entry.model, RegressorKeys) and (entry.model.x or entry.model.events):
                raise OptionError(
                    f"{entry.label}: a book has no columns or events of its own.\n"
                    "Drop x= and events=, or pass -m auto, which uses each asset's --events."
                )
        self.plan.check(self.labelled_models)
        if self.capital is not None and not 0 < self.capital < np.inf:
            raise OptionError(f"--capital {self.capital:g}: give a positive amount of the base currency.")
        if self.base_currency:
            self.base_currency = parse_base_currency(self.base_currency)
        if self.scenarios and not self.is_stressed:
            raise OptionError("Nothing would show the --scenarios. Pass --stress FILE or --report FILE.html too.")
        self.parsed_limits  # noqa: B018

    @cached_property
    def labelled_models(self) -> list[LabelledModel]:
        return parse_models(self.models)

    @property
    def labels(self) -> list[str]:
        return [entry.label for entry in self.labelled_models]

    @cached_property
    def parsed_limits(self) -> list[Limit]:
        suffixes = USUAL_LEVELS | parse_levels(self.plan.levels)
        return [parse_limit(text, suffixes, self.plan.horizon) for text in self.limits]

    @property
    def tables(self) -> list[str]:
        wanted = {"contributions": self.contributions, "stress": self.stress, "densities": self.densities}
        return ["forecasts", *(name for name, is_wanted in wanted.items() if is_wanted)]

    @property
    def is_stressed(self) -> bool:
        return self.stress or self.report or (self.summary and bool(self.scenarios))

    @property
    def shows_contributions(self) -> bool:
        return self.report or self.summary

    @property
    def has_joint(self) -> bool:
        return any(is_joint(entry.model) for entry in with_their_members(self.labelled_models))

    @property
    def needs_joint(self) -> bool:
        """Whether each asset must be forecast."""
        return self.has_joint or self.contributions or self.shows_contributions

    @property
    def days_shown(self) -> int:
        """How many origins before the latest the page needs."""
        return _DAYS_ON_THE_PAGE + self.plan.horizon if self.report else 0

    def recorded(self, options: InputOptions) -> dict[str, Any]:
        others = {"models": self.models, "target": PNL, "base_currency": self.base_currency, "capital": self.capital}
        return recorded_options(options, self.plan, **others, **{PUBLISHED: self.keep_published or None})


def outputs_to_update(files: dict[str, str], options: InputOptions, request: Request) -> dict[str, ExistingOutput]:
    """What these files hold, by table. Refused if their options differ, or if a model would be lost.

    A table beside the forecasts that goes to CSV is written anew. So are the stress tests, unless they are a record.
    """
    flag = "--keep-published" if request.keep_published else "--update"
    existing = {
        table: open_existing(files.get(table), (table,), flag, _FLAGS[table])
        for table in request.tables
        if table == "forecasts" or is_parquet(files[table])
    }
    keeps_published = request.keep_published or any(file.is_published for file in existing.values())
    if not keeps_published:
        existing.pop("stress", None)
    for table, file in existing.items():
        if not file:
            continue
        if file.options.get("target") != PNL:
            raise InputError(
                f"{file.name} holds no forecasts of books, so {flag} cannot add to it. Write to another file."
            )
        may_learn = ("calendar", "day_end") if keeps_published and file.options.get("calendar") == "auto" else ()
        file.check_options(request.recorded(options), (*_MAY_DIFFER, *may_learn), flag)
        existing[table] = for_models(file, request.models, keeps_published)
    return existing
