"""The ranked table of `evaluate` for each kind of target, and the terminal's summary."""

import math
from collections import defaultdict
from dataclasses import replace

from densfc_cli.evaluation.risk import WATCHED
from densfc_cli.report.cells import LEVEL, Panel, fixed, number
from densfc_cli.report.exhibits import Cell, Exhibit, narrow, p_text, share_text
from densfc_cli.report.standings import Standings, by_subject, selected
from densfc_cli.report.terminal.positive import amount

DISTANCES = {"KLD": "kld", "JSD": "jsd", "JSD geo": "jsd_geometric", "L1": "l1", "L2": "l2", "Linf": "linf"}
_ACCURACY = {"MASE": "mase", "RMSSE": "rmsse", "SMAE": "smae", "length": "interval_length"}
_KEY = (
    "p: against the baseline. set p: in the confidence set if above 0.1. "
    "PIT p: Berkowitz's test of calibration. VaR 99: {}s in breach, 1% if right."
)
_LEVEL_KEY = (
    "Lower is better. p: CRPS against the baseline. MASE, RMSSE: errors over those of no change in training. "
    "SMAE, length: the absolute error and the 90% interval, over the training mean."
)
_DENSITY_KEY = "Lower is better. p: KLD against the baseline. *: in the 90% confidence set by that score."


def ranking(*horizons: Standings) -> Exhibit:
    """Of one contest, or of several horizons of a positive series."""
    first = horizons[0]
    if first.is_of_densities:
        row, key = _of_density, _DENSITY_KEY
    elif first.is_of_levels:
        row, key = _of_level, _LEVEL_KEY
    else:
        row, key = figures_of, _KEY.format(first.step)
    rows = [{"model": Cell(model)} | row(own, model) for own in horizons for model in own.ranked]
    return Exhibit("Ranking", key, list(rows[0]), [list(cells.values()) for cells in rows])


def ranking_panels(standings: list[Standings]) -> list[Panel]:
    """A panel for each contest, but one for all the horizons of a positive series. Each key follows its last use."""
    groups = [own for horizons in by_subject(standings) for own in _together(horizons)]
    exhibits = [ranking(*selected(group)) for group in groups]
    panels = [_panel(group, exhibit) for group, exhibit in zip(groups, exhibits, strict=True)]
    for key, last in {exhibit.how_to_read: index for index, exhibit in enumerate(exhibits)}.items():
        panels[last] = replace(panels[last], footer=[*panels[last].footer, "", key])
    return panels


def figures_of(standings: Standings, model: str) -> dict[str, Cell]:
    """A row of the ranking of returns, by its headings."""
    crps, log_score = (standings.score(model, name) for name in ("crps", "log_score"))
    is_base, change, member = model == standings.baseline, standings.change(model), standings.in_the_set(model)
    calibration, fault = standings.test(model, "berkowitz"), standings.var_fault(model)
    breached = standings.test(model, "breaches", WATCHED).statistic / standings.count
    return {
        "CRPS": _known(crps, standings.mark(model) + number(crps)),
        "vs base": Cell("base") if is_base else _known(change, narrow(change, 2, "+") + "%"),
        "p": Cell("") if is_base else _versus(standings, model),
        "set p": Cell(p_text(member["p_value"]), "good" if member["included"] else "", member["note"]),
        "log score": _known(log_score, standings.mark(model, "log_score") + narrow(log_score, 3)),
        "PIT p": Cell(p_text(calibration.p_value), "bad" if calibration.p_value < LEVEL else "", calibration.note),
        "VaR 99": Cell("!" * bool(fault) + share_text(breached), "bad" if fault else ""),
    }


def remarks(standings: Standings) -> list[str]:
    """What belongs under the ranking."""
    faults = defaultdict(list)
    for model in standings.ranked:
        faults[standings.var_fault(model)].append(model)
    lines = [f"! 99% VaR breached {fault}: {', '.join(models)}." for fault, models in faults.items() if fault]
    return lines + standings.caveats()


def is_kept(standings: Standings, model: str, score: str) -> bool:
    """Whether the confidence set was tested, and holds the model."""
    member = standings.in_the_set(model, score)
    return bool(member["included"] and not member["note"])


def _of_level(standings: Standings, model: str) -> dict[str, Cell]:
    crps = standings.score(model, "crps")
    return {
        "step": Cell(str(standings.horizon)),
        "CRPS": _known(crps, standings.mark(model) + amount(crps)),
        "p": _versus(standings, model),
        **{name: Cell(fixed(standings.score(model, score), 3)) for name, score in _ACCURACY.items()},
        "in 90%": Cell(share_text(standings.test(model, "coverage", 0.9).statistic, 0)),
    }


def _of_density(standings: Standings, model: str) -> dict[str, Cell]:
    cells = {}
    for name, score in DISTANCES.items():
        text = number(standings.score(model, score))
        cells[name] = Cell(f"{text}*", "good") if is_kept(standings, model, score) else Cell(f"{text} ")
    return {"KLD": cells["KLD"], "p": _versus(standings, model)} | cells


def _versus(standings: Standings, model: str) -> Cell:
    test = standings.against_baseline(model)
    return Cell("base") if model == standings.baseline else Cell(p_text(test.p_value), reason=test.note)


def _known(value: float, text: str) -> Cell:
    return Cell("-" if math.isnan(value) else text)


def _together(horizons: list[Standings]) -> list[list[Standings]]:
    return [horizons] if horizons[0].is_of_levels else [[own] for own in horizons]


def _panel(horizons: list[Standings], exhibit: Exhibit) -> Panel:
    first, rows = horizons[0], [[cell.text for cell in row] for row in exhibit.rows]
    if not first.is_of_levels:
        return Panel(f"{first.name}: {first.period}", exhibit.header, rows, footer=[*remarks(first), first.verdict()])
    footer = remarks(first) + [f"Step {own.horizon}: {own.verdict()}" for own in dict.fromkeys((first, horizons[-1]))]
    if len(selected(horizons)) < len(horizons):
        footer.append("Pass -o DIR for every step.")
    return Panel(f"{first.subject}: {first.period} at step {first.horizon}", exhibit.header, rows, footer=footer)
