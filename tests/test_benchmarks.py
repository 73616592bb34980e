import math

import pytest

from benchmarks import page
from benchmarks.rows import Claim, Figure, Row


@pytest.mark.parametrize(
    ("figure", "result"),
    [
        (Figure("H", 2.0, "cm", at_most=2), "met"),
        (Figure("H", 2.0001, "cm", at_most=2), "**missed**"),
        (Figure("H", 2.0, "cm", below=2), "**missed**"),
        (Figure("H", math.nan, "cm", at_most=2), "**missed**"),
        (Figure("share", None, "%", at_least=95), "**missed**"),
        (Figure("H", 2.0, "cm"), ""),
        (Claim("honest", False), "**missed**"),
    ],
)
def test_the_result_follows_from_the_figures(figure, result):
    assert Row("log", figure, data="real").cells[Row.HEADER.index("Result")] == result


def test_other_tables_and_notes_survive_an_update(tmp_path):
    path = tmp_path / "benchmarks.md"
    path.write_text("# Benchmarks\n")
    page.update(path, "one", "first")
    path.write_text(path.read_text() + "\nA note on a miss.\n")
    page.update(path, "one_more", "second")
    before = path.read_text()
    page.update(path, "one", r"again \1")
    assert path.read_text() == before.replace("first", r"again \1")


def test_the_contents_count_each_tables_results(tmp_path):
    path = tmp_path / "benchmarks.md"
    path.write_text("# Benchmarks\n")
    rows = [Row("log", Figure("H", value, at_most=2), data="real") for value in (1, 2, 3)]
    page.update(path, "contents", "")
    page.update(path, "one", page.table("PPP, at rest", rows))
    assert page.contents(path).splitlines()[2:] == ["| [PPP, at rest](#ppp-at-rest) | `one` | 2 | 1 |"]
