"""The sentences that go with a ranking."""

from collections import defaultdict

from densfc_cli.core.errors import counted
from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE
from densfc_cli.report.cells import LEVEL
from densfc_cli.report.standings import Standings


def conclusion(standings: Standings) -> str:
    """Which model is best, and how sure that is."""
    if not standings.scored:
        return "No model has a CRPS: their quantiles do not take in both quartiles."
    best = standings.ranked[0]
    score = standings.scoring.leading.upper()
    if len(standings.scored) == 1:
        text = f"{best} is the only model with a {score}: there is nothing to compare it with."
    else:
        text = f"{best} has the lowest {score}{_lead_clause(standings)}."
    if standings.skipped.get(best) and len(standings.scored) > 1:
        text += f" It skipped {counted(standings.skipped[best], standings.step)}, which may flatter it."
    if fault := var_fault(standings, best):
        text += f" Its 99% VaR is breached {fault}."
    if standings.scoring.is_density:
        best_by_l1 = standings.ranked_by("l1")[0]
        if best_by_l1 != best:
            text += f" {best_by_l1} has the lowest L1."
    return text


def footnotes(standings: Standings) -> list[str]:
    """The lines under a ranking: faults of the VaR, fallbacks, days skipped or left out, and approximate figures."""
    models_by_fault = defaultdict(list)
    for model in standings.ranked:
        if fault := var_fault(standings, model):
            models_by_fault[fault].append(model)
    lines = [f"! 99% VaR breached {fault}: {', '.join(models)}." for fault, models in models_by_fault.items()]
    for model in standings.ranked:
        if fallbacks := standings.score(model, "fallbacks"):
            lines.append(f"{model}: {counted(fallbacks, 'fallback')} among them.")
        if skipped := standings.skipped.get(model):
            steps = counted(skipped, standings.step)
            lack = (
                f"no VaR for {steps}, each counted as a breach" if standings.scoring.is_return else f"skipped {steps}"
            )
            lines.append(f"{model}: {lack}.")
    lines += _timing_lines(standings)
    if standings.left_out:
        lines.append(f"Not scored: {counted(standings.left_out, standings.step)} that only some models forecast.")
    if standings.has_approximate_scores:
        lines.append("~ approximate: interpolated from quantiles.")
    return lines


def _timing_lines(standings: Standings) -> list[str]:
    """How much of a published record was made before its days began. Models that are alike share a line."""
    if "made_in_time" not in standings.tables["scores"].columns:
        return []
    models_by_text = defaultdict(list)
    for model in standings.ranked:
        text = f"{standings.score(model, 'made_in_time'):,} made in time"
        text += f", {standings.score(model, 'made_late'):,} filled in late"
        if unknown := standings.score(model, "made_unknown"):
            text += f", {unknown:,} unknown"
        models_by_text[text].append(model)
    return [f"{', '.join(models)}: {text}." for text, models in models_by_text.items()]


def var_fault(standings: Standings, model: str) -> str:
    """How the 99% VaR is breached, if its record speaks against it."""
    fails_kupiec = standings.test(model, "kupiec", HEADLINE_CONFIDENCE).p_value < LEVEL
    breaches = standings.test(model, "breaches", HEADLINE_CONFIDENCE).statistic
    if fails_kupiec and breaches > (1 - HEADLINE_CONFIDENCE) * standings.count:
        return "too often"
    # With gaps, the breaches may have fallen on the days that are not scored.
    if fails_kupiec and not standings.has_gaps:
        return "too seldom"
    basel = standings.test(model, "basel", HEADLINE_CONFIDENCE)
    if basel.p_value < LEVEL:
        return f"too often of late (Basel {basel.note})"
    if standings.test(model, "exceptions", HEADLINE_CONFIDENCE).p_value < LEVEL:
        return f"too often, with the {standings.step}s that are not scored"
    if fails_kupiec:
        return "too seldom"
    if standings.test(model, "dynamic_quantile", HEADLINE_CONFIDENCE).p_value < LEVEL:
        return "predictably"
    return ""


def _lead_clause(standings: Standings) -> str:
    """How the best model stands to the baseline, or to the second best if it is the baseline."""
    best = standings.ranked[0]
    if best == standings.baseline:
        other = standings.scored[1]
        test = standings.against_baseline(other)
    else:
        other = standings.baseline
        test = standings.against_baseline(best)
    text = " (by approximate scores)" if standings.mark(best) or standings.mark(other) else ""
    if test.note:
        return f"{text}, and cannot be tested against {other}: {test.note}"
    text += chance_clause(other, test.p_value)
    if len(standings.scored) > 2:
        text += f"; the 90% confidence set keeps {standings.set_size()} of {len(standings.scored)} models"
    return text


def chance_clause(other: str, p_value: float) -> str:
    """Whether the best model's lead over another could be chance."""
    evidence = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    if p_value < LEVEL:
        return f", and beats {other} by more than chance ({evidence})"
    return f", but its lead over {other} could be chance ({evidence})"
