"""Which columns a run's models take as regressors, and which of its models use --events."""

from densfc_cli.core.errors import UsageError, listing
from densfc_cli.core.log import log
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.registry import LabelledModel, with_their_members
from densfc_cli.models.returns.regressor_keys import EVENT_INPUTS, RegressorKeys


def regressor_columns(models: list[LabelledModel]) -> tuple[str, ...]:
    families = [entry.model for entry in with_their_members(models) if isinstance(entry.model, RegressorKeys)]
    return tuple(dict.fromkeys(term.column for model in families for term in model.terms))


def check_events(models: list[LabelledModel], events: str | None, kind: TargetKind) -> None:
    """Refuse `events=true` without a file, and say which models ignore one."""
    entries = [entry for entry in with_their_members(models) if not entry.members]
    if not events:
        for entry in entries:
            if isinstance(entry.model, RegressorKeys) and entry.model.events:
                raise UsageError(f"{entry.label} needs the dates. Pass --events FILE, or drop events=true.")
        return
    if kind is not TargetKind.RETURN:
        if entries and not any(entry.model.inputs for entry in entries):
            labels = listing(dict.fromkeys(entry.label for entry in entries))
            log.warning("--events is ignored by %s; only log-har and models of returns use it", labels)
        return
    ignoring = [entry.label for entry in entries if set(EVENT_INPUTS.values()).isdisjoint(entry.model.inputs)]
    if ignoring:
        # Beside a model that uses them, one that does not is a benchmark.
        tell = log.warning if len(ignoring) == len(entries) else log.info
        tell(
            "--events is ignored by %s; auto uses it, and garch, gjr, egarch and har do with events=true, "
            "as in -m gjr:events=true",
            listing(dict.fromkeys(ignoring)),
        )
