"""The tables and sentences of the verdict on many symbols."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.panel.entries import is_logarithmic
from densfc_cli.evaluation.panel.failures import FAR_TOO_WIDE, RED_ZONE, TOO_FEW, TOO_MANY
from densfc_cli.evaluation.panel.verdict import Verdict
from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE
from densfc_cli.io.forecasts.risk_columns import tail_rate
from densfc_cli.report.cells import LEVEL, fixed, narrow, p_text, share_text
from densfc_cli.report.exhibits.commentary import chance_clause
from densfc_cli.report.exhibits.details import SHOWN_SCORES
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit, Style

Row = dict[str, Any]

_MOST_NAMES = 10  # of the symbols that a footnote lists
_FAILURE_STYLES: dict[str, Style] = {TOO_MANY: "bad", RED_ZONE: "bad", FAR_TOO_WIDE: "warn", TOO_FEW: "warn"}
_COUNT_NOUNS = {"fallbacks": "Fallbacks", "skipped": "Outcomes without a forecast", "late": "Filled in late"}


def title(verdict: Verdict) -> str:
    horizon = f", horizon {verdict.horizon}" if verdict.horizon > 1 or not verdict.scoring.is_return else ""
    period = f"{verdict.dates[0]} to {verdict.dates[-1]}"
    return f"{counted(len(verdict.symbols), 'symbol')}, {verdict.target}{horizon}: {period}"


def ranking_conclusion(verdict: Verdict) -> str:
    """Which model is best over all symbols, and how sure that is."""
    rows = _ranked(verdict)
    score = verdict.scoring.leading.upper()
    if verdict.constant_symbols == verdict.symbols:
        return "No symbol's outcome ever varies: there is nothing to rank the models by."
    if not rows:
        return "No model has a CRPS: their quantiles do not take in both quartiles."
    best = rows[0]
    if len(rows) == 1 and len(verdict.models) > 1:
        return f"No symbol has a {score} of two models: there is nothing to compare."
    if len(rows) == 1:
        return f"{best['model']} is the only model with a {score}: there is nothing to compare it with."
    is_baseline = best["model"] == best["baseline"]
    tested = rows[1] if is_baseline else best
    other = tested["model"] if is_baseline else best["baseline"]
    text = f"{best['model']} has the lowest {score} over {counted(best['symbols'], 'symbol')}"
    if best["approximate"]:
        text += " (by approximate scores)"
    if tested["note"]:
        text += f", and cannot be tested against {other}: {tested['note']}"
    else:
        text += chance_clause(other, tested["p_value"])
        if len(rows) > 2:
            text += f"; the 90% confidence set keeps {sum(row['included'] for row in rows)} of {len(rows)} models"
    text += f". It leads on {_leads(best)} of the symbols."
    if verdict.leading and (upset := verdict.leading.upset()):
        text += f" But without {some_names(upset.symbols, _MOST_NAMES)}, {upset.model} would be ahead of it."
    if skipped := verdict.counts["skipped", best["model"]]:
        text += f" It skipped {counted(skipped, 'outcome')}, which may flatter it."
    return text


def risk_conclusion(verdict: Verdict) -> str:
    """How the VaR of the best model fared; '' if there is no VaR."""
    level = headline_level(verdict)
    if level is None:
        return ""
    row = _pooled(verdict, level)[0]
    text = f"The {_percent(level)} VaR of {row['model']} is breached by {share_text(row['rate'], 2)} of outcomes"
    if row["p_value"] < LEVEL:
        text += f", which is too {'often' if row['rate'] > tail_rate(level) else 'seldom'}"
    elif not math.isnan(row["p_value"]):
        text += f", within chance of {_percent(tail_rate(level))}"
    failed = sum(failure["model"] == row["model"] for failure in failures(verdict, level))
    if row["note"]:
        text += f", which cannot be tested: {row['note']}"
    count = f"{failed:,}" if failed else "none"
    return f"{text}. Allowing for their number, it fails on {count} of {counted(row['symbols'], 'symbol')}."


def ranking(verdict: Verdict) -> Exhibit:
    score = verdict.scoring.leading.upper()
    rows = [
        [
            Cell(row["model"]),
            Cell("~" * row["approximate"] + fixed(row["mean"], 4)),
            Cell("base" if row["model"] == row["baseline"] else _difference(row)),
            Cell("" if row["model"] == row["baseline"] else p_text(row["p_value"]), reason=row["note"]),
            Cell(p_text(row["set_p_value"]), "good" if row["included"] else ""),
            Cell(_leads(row)),
        ]
        for row in _ranked(verdict)
    ]
    how_to_read = (
        f"Relative {score}: each symbol's scores divided by their mean over all models; lower is better. "
        "p: against the baseline, allowing for symbols that move together. "
        "set p: in the confidence set if above 0.1. leads: symbols on which it is best."
    )
    return Exhibit("Ranking", how_to_read, ["model", f"relative {score}", "vs base", "p", "set p", "leads"], rows)


def baseline_of(verdict: Verdict) -> str:
    """Of the ranking. Another score may have other models, and so another baseline."""
    return str(_ranked(verdict)[0]["baseline"])


def other_scores(verdict: Verdict) -> Exhibit:
    """Each model against the baseline, by every score that a report shows."""
    headings = {score: heading for shown in SHOWN_SCORES.values() for heading, score in shown.items()}
    columns: dict[str, dict[str, Cell]] = defaultdict(dict)
    for row in _rows(verdict.tables["panel_ranking"]):
        if row["score"] in headings:
            columns[headings[row["score"]]][row["model"]] = _score_cell(row)
    absent = Cell("-", reason="not ranked by this score")
    models = _in_order(verdict)
    rows = [[Cell(model), *(column.get(model, absent) for column in columns.values())] for model in models]
    how_to_read = (
        "Each score less the baseline's, with the best in bold. Lower is better, but for the log score. "
        "*: in the 90% model confidence set by that score."
    )
    if "FZ0 99" in columns:
        how_to_read += " FZ0 scores VaR and ES together."
    return Exhibit("By other scores", how_to_read, ["model", *columns], rows)


def levels(verdict: Verdict) -> list[float]:
    """The confidences of the VaRs that were backtested: the headline's, and then from the highest down."""
    tested = set(verdict.tables["panel_risk"]["level"].tolist())
    return sorted(tested, key=lambda level: (level != HEADLINE_CONFIDENCE, -level))


def headline_level(verdict: Verdict) -> float | None:
    return next(iter(levels(verdict)), None)


def pooled_risk(verdict: Verdict, level: float) -> Exhibit:
    pooled = _pooled(verdict, level)
    rows = [
        [
            Cell("~" * row["approximate"] + row["model"]),
            Cell(share_text(row["rate"], 2)),
            Cell("-" if row["note"] else f"{100 * row['low']:.2f}-{row['high']:.2%}", reason=row["note"]),
            Cell(p_text(row["p_value"]), "bad" if row["p_value"] < LEVEL else "", row["note"]),
            Cell(f"{row['rejected']:,}/{row['symbols']:,}"),
            _count_cell(row["too_many"], TOO_MANY),
            _count_cell(row["red_zone"], RED_ZONE),
            _count_cell(row["too_few"] + row["far_too_wide"], TOO_FEW),
        ]
        for row in pooled
    ]
    most_tested = max(pooled, key=lambda row: row["symbols"])
    how_to_read = (
        f"breached: {_percent(tail_rate(level))} if right; its interval and p allow for breaches on the same day. "
        f"rejected: symbols with p < 0.05 in Kupiec's test, of which chance alone gives on average up to "
        f"{most_tested['by_chance']:.1f} in {most_tested['symbols']:,}. too many, too few: those that fail after "
        "allowing for the number tested. red: others in the Basel red zone."
    )
    header = ["model", "breached", "95% interval", "p", "rejected", "too many", "red", "too few"]
    return Exhibit(f"{_percent(level)} VaR over all symbols", how_to_read, header, rows)


def failures(verdict: Verdict, level: float) -> list[Row]:
    """The gravest first."""
    table = verdict.tables["panel_failures"]
    return _rows(table.take(table["level"] == level))


def split_failures(rows: list[Row], most: int) -> tuple[list[Row], list[Row]]:
    """The few that are shown at once, and the rest. Each model and kind takes its turn, so that none is crowded out."""
    seen: Counter[tuple[str, str]] = Counter()
    turns = []
    for row in rows:
        turns.append(seen[row["model"], row["failure"]])
        seen[row["model"], row["failure"]] += 1
    chosen = set(sorted(range(len(rows)), key=turns.__getitem__)[:most])
    return [rows[index] for index in sorted(chosen)], [row for index, row in enumerate(rows) if index not in chosen]


def failure_list(rows: Sequence[Row]) -> Exhibit:
    """Of some failures at one level."""
    has_gaps = any(row["days_without_var"] for row in rows)
    cells = [
        [
            Cell(row["symbol"]),
            Cell("~" * row["approximate"] + row["model"]),
            Cell(row["failure"], _FAILURE_STYLES[row["failure"]]),
            Cell(f"{row['exceptions']:,}"),
            *([Cell(f"{row['days_without_var']:,}")] if has_gaps else []),
            Cell(fixed(row["expected"], 1)),
            Cell(fixed(row["last_250"], 0), reason="" if row["last_250"] >= 0 else "the Basel test does not apply"),
            Cell(narrow(row["worst_loss"], 1)),
            Cell(p_text(row["adjusted_p_value"])),
        ]
        for row in rows
    ]
    how_to_read = (
        "Too many or too few breaches are listed if the adjusted p is at most 0.05, which holds false alarms to 5%. "
        "Always listed are a VaR in the Basel red zone, of late or overall, as 1 right VaR in 3,000 is by chance; "
        "and one so wide that no loss reached a fifth of it. worst: the largest loss as a multiple of the VaR."
    )
    if has_gaps:
        how_to_read += " A day with no VaR counts as a breach."
    header = ["symbol", "model", "failure", "breaches", *["no VaR"] * has_gaps, "due", "last 250", "worst", "adj. p"]
    return Exhibit(f"Symbols whose {_percent(rows[0]['level'])} VaR failed", how_to_read, header, cells, (0, 1, 2))


def footnotes(verdict: Verdict) -> list[str]:
    """What the ranking leaves out, and what it holds that is not an ordinary forecast."""
    lines = []
    if verdict.leading:
        if models := [model for model in verdict.models if model not in verdict.leading.models]:
            score = verdict.scoring.leading.upper()
            lines.append(f"Not ranked, with a {score} on too few symbols: {', '.join(models)}. See --symbols.")
        accounted_for = {*verdict.leading.symbols, *verdict.constant_symbols}
        if symbols := [symbol for symbol in verdict.symbols if symbol not in accounted_for]:
            lines.append(f"Not in the ranking, for lack of a model: {some_names(symbols, _MOST_NAMES)}.")
    if constant := verdict.constant_symbols:
        lines.append(f"Not in the ranking, as the outcome never varies: {some_names(constant, _MOST_NAMES)}.")
    for name, noun in _COUNT_NOUNS.items():
        if counts := [f"{model} {count:,}" for model in verdict.models if (count := verdict.counts[name, model])]:
            lines.append(f"{noun}: {', '.join(counts)}.")
    if verdict.left_out:
        lines.append(f"Not scored: {counted(verdict.left_out, 'outcome')} that only some models forecast.")
    if verdict.tables["panel_risk"]["approximate"].any() or any(row["approximate"] for row in _ranked(verdict)):
        lines.append("~ approximate: interpolated from quantiles.")
    return lines


def some_names(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _rows(table: Table) -> list[Row]:
    columns = (values.tolist() for values in table.columns.values())
    return [dict(zip(table.columns, values, strict=True)) for values in zip(*columns, strict=True)]


def _ranked(verdict: Verdict) -> list[Row]:
    table = verdict.tables["panel_ranking"]
    return _rows(table.take(table["score"] == verdict.scoring.leading))


def _in_order(verdict: Verdict) -> list[str]:
    """The models from best to worst, and then those that are not ranked."""
    return list(dict.fromkeys([*(row["model"] for row in _ranked(verdict)), *verdict.models]))


def _pooled(verdict: Verdict, level: float) -> list[Row]:
    by_model = {row["model"]: row for row in _rows(verdict.tables["panel_risk"]) if row["level"] == level}
    return [by_model[model] for model in _in_order(verdict) if model in by_model]


def _difference(row: Row) -> str:
    if math.isnan(row["difference"]):
        return "-"
    if is_logarithmic(row["score"]):
        return narrow(row["difference"], 3, "+")
    return narrow(100 * row["difference"], 2, "+") + "%"


def _score_cell(row: Row) -> Cell:
    text = "base" if row["model"] == row["baseline"] else "~" * row["approximate"] + _difference(row)
    is_in_tested_set = row["included"] and not math.isnan(row["set_p_value"])
    return Cell(text + "*" * is_in_tested_set, "best" if row["rank"] == 1 else "")


def _count_cell(count: int, failure: str) -> Cell:
    return Cell(f"{count:,}", _FAILURE_STYLES[failure] if count else "")


def _leads(row: Row) -> str:
    """Models that tie share a symbol."""
    return f"{row['leads']:,.1f}".removesuffix(".0")


def _percent(share: float) -> str:
    return f"{100 * share:g}%"
