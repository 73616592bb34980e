from html.parser import HTMLParser

import numpy as np
from matplotlib.figure import Figure

from navfusion.geodesy.time import SECOND_NS
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, literal
from navfusion.report.run_tables import calibration_table
from navfusion.report.tables import TextTable

AWKWARD = '_<b>"Tom" & $\\frac$ 東京</b>'


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_a_users_text_stays_text(tmp_path):
    page = Page(tmp_path, AWKWARD, AWKWARD)
    page.section("Left out, being empty")
    page.section(AWKWARD)
    page.warnings([AWKWARD])
    page.tiles({AWKWARD: AWKWARD})
    page.code(AWKWARD)
    page.table(TextTable([AWKWARD], [[AWKWARD]]))
    with page.figure("line", AWKWARD) as (axes,):
        axes.plot([0, 1], label=literal(AWKWARD))
        legend(axes)
    page.write()
    parsed = Parsed(tmp_path / "report.html")
    assert "b" not in parsed.tags
    assert parsed.texts.count(AWKWARD) == 11
    assert "Left out, being empty" not in parsed.texts
    assert len(axes.get_legend().texts) == 1
    assert (tmp_path / "line.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_line_is_thinned_but_keeps_its_peak_and_its_gap():
    time_ns = np.delete(np.arange(500_000), slice(100_000, 150_000)) * SECOND_NS // 100
    values = np.zeros(len(time_ns))
    values[333_333] = 7
    axes = Figure().subplots()
    Timeline(0, int(time_ns[-1])).line(axes, time_ns, values)
    drawn = axes.lines[0].get_ydata()
    assert (len(drawn) < 4000, np.nanmax(drawn), np.isnan(drawn).sum()) == (True, 7, 2)


def test_calibration_says_what_the_log_cannot_reveal():
    estimate = {"value": [0.51234, 0, -1], "sd": [0.012, 0.02, 0.29], "prior_sd": [0.3] * 3}
    rows = calibration_table(
        {"calibration": {"lever_arm_m": estimate | {"revealed": [True, True, False]}}}
    ).rows
    assert rows[0] == ["lever arm, forward", "0.512 m", "0.012 m", "0.300 m", ""]
    assert rows[2][0] == "lever arm, down"
    assert "cannot reveal" in rows[2][-1]
