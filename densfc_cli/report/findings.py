"""All that a report of `evaluate` shows: the verdicts on large panels, and the standings of single symbols."""

from collections import defaultdict
from dataclasses import dataclass, field

from densfc_cli.evaluation.panel.verdict import Verdict
from densfc_cli.report.selection import shown_steps
from densfc_cli.report.standings import Standings

MOST_SYMBOLS_APART = 12  # a target with more gets a verdict, in the place of a table for each symbol
_MOST_SECTIONS = 40  # of symbol and horizon that a report on a large panel shows in full


@dataclass(frozen=True)
class Findings:
    standings: list[Standings]  # in full
    verdicts: list[Verdict] = field(default_factory=list)  # of the large panels
    abridged: list[Standings] = field(default_factory=list)  # of their other symbols: enough for a row each

    @property
    def shown_verdicts(self) -> list[Verdict]:
        """Of a positive series' many horizons, the first and the round ones."""
        by_target = defaultdict(list)
        for verdict in self.verdicts:
            by_target[verdict.target].append(verdict)
        shown = []
        for of_target in by_target.values():
            first, *later = sorted(of_target, key=lambda verdict: verdict.horizon)
            steps = shown_steps(max(verdict.horizon for verdict in of_target))
            shown += [first, *(each for each in later if each.horizon in steps or not first.scoring.has_accuracy)]
        return shown

    @property
    def omission(self) -> str:
        """What a report says of the symbols that it does not show in full."""
        symbols = {standings.symbol for standings in self.abridged}
        if not symbols:
            return ""
        return (
            f"Symbols are shown in full as room allows, first those whose VaR failed; {len(symbols):,} are not. "
            "Choose others with --symbols, or write every figure with -o DIR."
        )


def symbols_to_detail(verdicts: list[Verdict]) -> list[str]:
    """As many as a report has room for: the gravest failures of the best model, those of the others, and the rest."""
    shown = Findings([], verdicts).shown_verdicts
    of_best: list[str] = []
    of_any: list[str] = []
    for verdict in shown:
        failures = verdict.tables["panel_failures"]
        failures = failures.take(failures["level"] == failures["level"].max(initial=0))
        best = verdict.tables["panel_ranking"]["model"][:1].tolist()
        of_best += [
            symbol for symbol, model in zip(failures["symbol"], failures["model"], strict=True) if model in best
        ]
        of_any += failures["symbol"].tolist()
    every = [symbol for verdict in shown for symbol in verdict.symbols]
    return list(dict.fromkeys([*of_best, *of_any, *every]))[: max(_MOST_SECTIONS // len(shown), 1)]
