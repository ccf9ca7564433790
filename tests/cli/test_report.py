from html.parser import HTMLParser
from pathlib import Path

import numpy as np
from forecast_tables import market, save, wide

from densfc_cli.report.page.svg import Frame, date_ticks, round_ticks

HOSTILE = '</style><script>alert(1)</script>"><img src=x onerror=alert(1)>&amp;'


class Page(HTMLParser):
    def __init__(self, name):
        super().__init__()
        self.elements, self.texts = [], []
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
    densfc("evaluate", "f.html", "--report", "r.pdf", code=2).refused(".html", code=2)


def test_marks_and_ticks_fall_where_their_values_are():
    frame = Frame(154, 128, (0, 10), (-1, 1))
    assert 'd="M160,432 360,232 560,32"' in frame.line(np.array([0, 5, 10]), np.array([-1, 0, 1]), "own")
    assert [text for _, text in round_ticks(-0.25, 0.7)] == ["-0.2", "0", "0.2", "0.4", "0.6"]
    dates = np.arange("2019-12-30", "2022-01-05", dtype="M8[D]")
    assert date_ticks(dates, 3) == [(2, "2020"), (368, "2021"), (733, "2022")]
