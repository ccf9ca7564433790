"""Runs the commands of README.md and docs/tutorial.md, and stores their output and pictures: `make tutorial`.

On those pages, a line that begins with `$ densfc` is a command, and the lines under it are what it prints. One line of
three dots stands for those left out. A block that follows "as `NAME`:" is a file for the reader to save.
"""

import contextlib
import datetime
import io
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from PIL import Image

from densfc_cli.cli.main import run
from studies.common import ROOT, scratch

README = ROOT / "README.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"
PICTURES = ROOT / "docs" / "pictures"
STEP = re.compile(r"(?m)^\$ (?P<command>densfc (?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$|```).*\n)*)")
OVER_A_LIMIT = 4  # the exit code

_SAVED_FILE = re.compile(r"(?s)\sas\s`([\w.]+)`:\n\n```\w*\n(.*?)```")
_OMISSION = "...\n"
_NEXT_MORNING = "2025-01-01T08:00-05:00"  # after the sample data ends
_PAGE_WIDTH = 1000  # pixels
_COLOURS = 64
# They keep Chromium itself off the network.
_BROWSER_FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)


@contextlib.contextmanager
def readers_folder(page: str, now: str = _NEXT_MORNING) -> Iterator[None]:
    """Give the current folder the files that a reader of `page` has, and stop the clock at `now`."""
    shutil.copytree(ROOT / "sample_data", "sample_data")
    for name, content in _SAVED_FILE.findall(page):
        Path(name).write_text(content)
    seconds = int(datetime.datetime.fromisoformat(now).timestamp())
    with mock.patch("time.time_ns", return_value=seconds * 10**9):
        yield


def arguments_of(command: str) -> list[str]:
    """What a shell would pass to densfc. It is kept to one process, since others would have a running clock."""
    arguments = []
    for word in shlex.split(command.replace("\\\n", ""))[1:]:
        arguments += sorted(map(str, Path().glob(word))) if "*" in word else [word]
    return [*arguments, "--jobs", "1"]


def excerpt(printed: str, shown: str) -> str:
    """As many of the first and the last lines of `printed` as `shown` has around its three dots."""
    if _OMISSION not in shown:
        return printed
    before, _, after = shown.partition(_OMISSION)
    lines = printed.splitlines(keepends=True)
    head = lines[: before.count("\n")]
    tail = lines[len(lines) - after.count("\n") :]
    return "".join([*head, _OMISSION, *tail])


def _rerun(step: re.Match[str]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = run(arguments_of(step["command"]))
    if code not in (0, OVER_A_LIMIT):
        sys.exit(code)
    return f"$ {step['command']}\n{excerpt(printed.getvalue(), step['shown'])}"


def _photograph(report: Path, picture: Path) -> None:
    """The morning page, as far as the contributions by position."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which(os.environ.get("DENSFC_BROWSER", "chromium"))
    if chromium is None:
        sys.exit("The picture of the morning page needs Chromium on the PATH or in DENSFC_BROWSER.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_BROWSER_FLAGS.split())
        page = browser.new_page(offline=True, viewport={"width": _PAGE_WIDTH, "height": _PAGE_WIDTH})
        page.goto(report.resolve().as_uri())
        height = page.get_by_role("heading", name="Contributions by group").bounding_box()["y"]
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": _PAGE_WIDTH, "height": height})
        browser.close()


def _store(picture: Path) -> None:
    """With a palette, which makes the file several times smaller."""
    colours = Image.open(picture).convert("RGB")
    colours.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(PICTURES / picture.name, optimize=True)


def main() -> None:
    os.environ["COLUMNS"] = "80"
    for path in (README, TUTORIAL):
        page = path.read_text()
        with scratch() as folder, contextlib.chdir(folder), readers_folder(page):
            path.write_text(STEP.sub(_rerun, page))
            if path == TUTORIAL:
                _photograph(Path("risk.html"), Path("risk.png"))
                _store(Path("risk.png"))
                _store(Path("backtest.png"))


if __name__ == "__main__":
    main()
