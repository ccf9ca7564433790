"""What one symbol over ten years costs, and so 5,000. It writes its table into docs/cron.md."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Race, peak_megabytes, seconds
from studies.common import densfc, markdown, publish, scratch

SYMBOLS, DAYS, TIMED = 5000, 2520, 3


def races() -> Iterator[Race]:
    with scratch() as folder:
        raw, bars, output = (folder / f"{name}.parquet" for name in ("raw", "bars", "forecasts"))
        densfc("simulate", "market", "--n", DAYS, "--paths", TIMED, "-o", raw)

        def row(name: str, written: Path, *arguments: object, before: tuple[object, ...] = ()) -> list[str]:
            """Timed within this process, as in a worker that has started already."""
            arguments = (*arguments, "-o", written, "--jobs", 1)
            peak = peak_megabytes("-m", "densfc_cli", *arguments, "-q")
            densfc(*before, "-o", written) if before else densfc(*arguments, "--to", "2016-06-30")
            each, size = seconds(lambda: densfc(*arguments)) / TIMED, written.stat().st_size / TIMED
            return [
                name,
                f"{each:.2f} s",
                f"{peak:.0f} MB",
                f"{each * SYMBOLS / 3600:.1f}",
                f"{size * SYMBOLS / 1e9:.2f} GB",
            ]

        yesterday = "forecast", bars, "--to", "2024-12-30"
        rows = [
            row("`ingest`", bars, "ingest", raw),
            row("`forecast --latest`", output, "forecast", bars, "--latest"),
            row("`forecast -m gjr`", output, "forecast", bars, "-m", "gjr"),
            row("`forecast --refit-every 20`", output, "forecast", bars, "--refit-every", 20),
            row("`forecast`", output, "forecast", bars),
            row("`forecast --update`, one day", output, "forecast", bars, "--update", before=yesterday),
        ]
    header = ["job", "a symbol", "a worker's memory", "core-hours for 5,000", "output for 5,000"]
    publish("cron.md", "universe", markdown(header, rows))
    return iter(())
