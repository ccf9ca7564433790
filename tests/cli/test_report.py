import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forecast_tables import market, save, tables, wide

from densfc_cli.core.tables import Table
from densfc_cli.report.html.svg import Frame, date_ticks, round_ticks
from densfc_cli.report.labels import short, tick_text
from densfc_cli.report.plots.series import daily_figure

HOSTILE = '</style><script>alert(1)</script>"><img src=x onerror=alert(1)>&amp;'


class Page(HTMLParser):
    def __init__(self, name):
        super().__init__()
        self.elements = []
        self.texts = []
        self.feed(Path(name).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def having(self, name, value):
        return [attributes for _, attributes in self.elements if attributes.get(name) == value]


def test_the_page_has_every_part_and_needs_nothing_else(densfc):
    observed, scale = market(100)
    frames = [wide(HOSTILE, observed, scale, HOSTILE), wide("narrow", observed, 0.4 * scale, HOSTILE)]
    save("f.parquet", *frames)
    densfc("evaluate", "f.parquet", "--report", "r.html")
    page = Page("r.html")
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.elements}
    assert not any({"src", "onerror"} & set(attributes) for _, attributes in page.elements)
    assert "http" not in "".join(page.texts) and page.texts.count(HOSTILE) > 5
    assert {"Ranking", "Risk", "Calibration", "Economics"} <= set(page.texts)
    charts = ("Fan chart", "PIT histogram", "Marginal calibration", "Cumulative CRPS difference")
    assert [len(page.having("aria-label", title)) for title in charts] == [2, 2, 2, 1]
    breaches = [int((frame["observed"] < -frame["var_99"]).sum()) for frame in frames]
    assert [path.get("d", "").count("M") for path in page.having("class", "breach")] == breaches


def test_many_symbols_open_on_an_overview(densfc):
    observed, scale = market(20)
    save("f.parquet", *(wide(f"m{k}", observed, k * scale, f"S{i}") for i in range(4) for k in (1, 2)))
    densfc("evaluate", "f.parquet", "--report", "r.html")
    page = Page("r.html")
    links = [attributes["href"] for tag, attributes in page.elements if tag == "a"]
    assert len(links) == 4 and all(page.having("id", link[1:]) for link in links)


def test_the_report_cannot_replace_an_input_or_take_another_format(densfc):
    save("f.html", wide("m", *market(20)))
    densfc("evaluate", "f.html", "--report", "f.html", code=1).refused("also an input")
    Path("f.md").hardlink_to("f.html")
    densfc("evaluate", "f.html", "--report", "f.md", code=1).refused("also an input")
    densfc("evaluate", "f.html", "--report", "r.pdf", code=2).refused(".html", code=2)


def test_marks_and_ticks_fall_where_their_values_are():
    frame = Frame(154, 128, (0, 10), (-1, 1))
    assert 'd="M160,432 360,232 560,32"' in frame.line(np.array([0, 5, 10]), np.array([-1, 0, 1]), "own")
    assert [text for _, text in round_ticks(-0.25, 0.7)] == ["-0.2", "0", "0.2", "0.4", "0.6"]
    dates = np.arange("2019-12-30", "2022-01-05", dtype="M8[D]")
    assert date_ticks(dates, 3) == [(2, "2020"), (368, "2021"), (733, "2022")]


def test_the_papers_tables_hold_the_tidy_figures(densfc):
    observed, scale = market(100)
    save("f.parquet", wide("wide", observed, 2 * scale), wide("right", observed, scale))
    results = tables(densfc, "f.parquet", "--report", "t.md")
    sections = {part.split(":")[0]: part for part in Path("t.md").read_text(encoding="utf-8").split("\n## ")}
    crps = results["scores"].set_index("model")["crps"]
    assert 1 < crps["right"] < 10 and f"| right | **{crps['right']:.3f}\\*** |" in sections["Scores"]
    assert f"| wide | {crps['wide']:.3f} |" in sections["Scores"]
    test = results["comparisons"].set_index("score").loc["crps"]
    assert test["p_value"] < 0.01 and f"| right | {test['statistic']:.2f}\\*\\* |" in sections["Comparisons"]
    assert "Dashes: no breaches" in sections["VaR and ES at 99%"]
    densfc("evaluate", "f.parquet", "--report", "t.tex")
    assert f"{{right}} & $-${-test['statistic']:.2f}\\rlap{{$^{{**}}$}} &" in Path("t.tex").read_text(encoding="utf-8")


def test_names_stay_text_in_the_papers_tables(densfc):
    name = "\\input{x}_50% & $a|b\n<i>*"
    observed, scale = market(20)
    save("f.parquet", wide(name, observed, scale, name), wide("b", observed, 2 * scale, name))
    for report in ("t.tex", "t.md"):
        densfc("evaluate", "f.parquet", "--baseline", name, "--report", report)
    tex, md = (Path(report).read_text(encoding="utf-8") for report in ("t.tex", "t.md"))
    assert r"\textbackslash{}input\{x\}\_50\% \& \$a\textbar{}b $<$i$>$*" in tex
    assert not re.search(r"(?m)^[^%].*\\input|^<i>", tex)
    assert r"\\input{x}\_50% \& \$a\|b \<i\>\*" in md and "<i>" not in md


@pytest.mark.parametrize(("every", "noun"), [("ME", "month"), ("YE", "year")])
def test_longer_steps_are_not_called_days(densfc, every, noun):
    observed, scale = market(20)
    dates = pd.date_range("1990", periods=21, freq=every)
    save("f.parquet", *(wide(f"m{k}", observed, k * scale).assign(origin=dates[:-1], date=dates[1:]) for k in (1, 2)))
    out = densfc("evaluate", "f.parquet", "--report", "r.html").out
    assert f"20 {noun}s" in out and "day" not in out + "".join(Page("r.html").texts)


def test_a_plot_needs_no_screen_or_home_and_ignores_the_users_style(tmp_path):
    save(tmp_path / "f.parquet", wide("上证", *market(20)))
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.transparent: True\n")
    hidden = ("DISPLAY", "MPL", "XDG_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    environment |= {"HOME": str(tmp_path / "f.parquet"), "PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-m", "densfc_cli", "evaluate", "f.parquet", "-q", "--plot", "p.svg"]
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert not ran.stderr and "上证</text>" in (tmp_path / "p.svg").read_text(encoding="utf-8")


def test_a_name_that_no_font_can_show_gets_a_warning(densfc):
    save("f.parquet", wide("a\U0003134a", *market(20)))
    assert "shows boxes for \U0003134a" in densfc("evaluate", "f.parquet", "-q", "--plot", "p.png").err


def test_labels_are_short_and_stay_distinct():
    assert [tick_text(value) for value in (2500, 25e3, -1.5e6, 2e9, 1e-5)] == ["2500", "25k", "-1.5M", "2B", "1e-5"]
    assert short("garch:dist=skewt,mean=ar,p=1", 16) == "garch:dist…r,p=1" and len(short("上" * 30, 20)) == 10


def test_a_single_day_is_drawn_from_its_bars_by_the_local_clock():
    stamps = np.datetime64("2024-07-01T13:30", "ns") + np.arange(1, 79) * np.timedelta64(5, "m")
    day = {"symbol": "X", "date": np.datetime64("2024-07-01")}
    prices = 100 + np.arange(78.0)
    bars = Table.of("bars", day | {"timestamp": stamps, "price": prices, "return": 1.0}, "America/New_York")
    left, _ = daily_figure(Table.of("daily", day), bars).axes
    x, y = left.lines[0].get_data()
    assert [label.get_text() for label in left.get_xticklabels()] == [f"{hour}:00" for hour in range(10, 17)]
    np.testing.assert_allclose(np.interp(left.get_xticks(), x, y), prices[5::12])
