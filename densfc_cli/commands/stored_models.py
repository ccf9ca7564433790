"""The models that a forecast file was written with, beside those of the run that adds to it."""

from dataclasses import replace

from densfc_cli.core.errors import InputError
from densfc_cli.core.log import log
from densfc_cli.io.output.existing import ExistingOutput
from densfc_cli.models.registry import LabelledModel, parse_models

_EDITION = "edition"


def for_models(file: ExistingOutput, texts: tuple[str, ...], keeps_published: bool) -> ExistingOutput:
    """The file, as a run of these models may build on it. Refused if a stored model would be lost.

    A run may name another edition for a stored label, since a plain `auto` means the edition of its release.
    """
    models = parse_models(texts)
    stored_texts = tuple(file.options.get("models", ()))
    pinned = [entry for text, entry in zip(texts, models, strict=True) if f"{_EDITION}=" in text.replace(" ", "")]
    instead = "write to another file" if keeps_published else "drop --update to replace the file"
    if models and not stored_texts:
        raise _refusal(file, "without -m", instead)
    for text, old in zip(stored_texts, parse_models(stored_texts), strict=True):
        if old in models:
            continue
        if not any(_differ_in_edition(old, entry) for entry in pinned):
            raise _refusal(file, f"with -m {text}", instead)
        log.info("%s was written with -m %s, and goes on with the edition that this run names", file.name, text)
        file = _outdated(file)
    # It lacks a model, and no count of its rows would show that: some models have no parameters.
    if file.kind == "params" and len(stored_texts) != len(texts):
        return replace(file, symbols={symbol: replace(rows, metadata={}) for symbol, rows in file.symbols.items()})
    return file


def _differ_in_edition(old: LabelledModel, new: LabelledModel) -> bool:
    return old.label == new.label and type(old.model) is type(new.model) and hasattr(old.model, _EDITION)


def _outdated(file: ExistingOutput) -> ExistingOutput:
    """Without its digests, so that --update keeps none of its forecasts."""
    symbols = {}
    for symbol, rows in file.symbols.items():
        symbols[symbol] = replace(rows, metadata={key: rows.metadata[key] for key in rows.metadata if key != "digests"})
    return replace(file, symbols=symbols)


def _refusal(file: ExistingOutput, how: str, instead: str) -> InputError:
    return InputError(
        f"{file.name} was written {how}, and this run is not.\n"
        f"Pass the same models again, with any new ones, or {instead}."
    )
