import codecs

import pytest

from navfusion.formats.csv_table import read_table
from navfusion.records.errors import InputError

CLEAN = "time,speed,name\n1.5,-2.25,a\n2.5,1000.75,é\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAME_TABLE = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line ending": CLEAN.rstrip(),
    "semicolons and decimal commas": SEMICOLONS,
    "Excel's separator line": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", " , "),
    "other case and order": "Name,SPEED,Time\na,-2.25,1.5\né,1000.75,2.5\n",
    "title and empty rows": "Drive 7, in the rain\n\n" + CLEAN.replace("a\n", "a\n,,\n\n") + ",,\n",
    "header as a comment": "# " + CLEAN,
    "quoted, with decimal commas": '"time","speed","name"\n"1,5","-2,25","a"\n"2,5","1000,75","é"\n',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "−"),
}


def read(path, notes):
    table = read_table(path, notes, ("time", "speed"), ("name",))
    return table["time"].tolist(), table["speed"].tolist(), table.texts["name"]


@pytest.mark.parametrize("variant", SAME_TABLE)
def test_text_as_people_save_it(saved, notes, variant):
    assert read(saved(SAME_TABLE[variant]), notes) == ([1.5, 2.5], [-2.25, 1000.75], ["a", "é"])
    assert not notes.warnings


def test_a_row_of_units_is_skipped_with_a_warning(saved, notes):
    assert read(saved(CLEAN.replace("name\n", "name\n[s],m/s^2,-\n")), notes) == read(saved(CLEAN), notes)
    assert "row of units" in notes.warnings[0]


def test_a_legacy_code_page_is_read_with_a_warning(saved, notes):
    assert read(saved(CLEAN.encode("cp1252")), notes)[2] == ["a", "é"]
    assert "Windows-1252" in notes.warnings[0]


@pytest.mark.parametrize("last", ["3.5", "3.5,", "3.5,7.2"])
def test_a_cut_last_line_is_dropped_with_a_warning(saved, notes, last):
    table = read_table(saved(f"time,speed\n1.5,7.25\n2.5,7.25\n{last}"), notes, ("time", "speed"))
    assert table["time"].tolist() == [1.5, 2.5]
    assert "cut off in its last line, 4" in notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("speed", "sped"), "line 1: no column speed"),
        (CLEAN.replace("-2.25", "fast"), "line 2: speed is 'fast', which is not a number"),
        (CLEAN.replace("1.5", "#DIV/0!"), "line 2: time is '#DIV/0!'"),
        (CLEAN.replace("1000.75", "nan"), "line 3: speed is nan"),
        (CLEAN.replace("-2.25", ""), "line 2: speed is ''"),
        (CLEAN.replace(".", ","), "line 2: 5 values stand under 3 names"),
        (CLEAN.replace("1000.75", '"1,000.75"'), "line 3: .* decimal mark"),
        (SEMICOLONS.replace("1000,75", "1.000"), "line 3: .* decimal mark"),
        ("time,speed,speed,name\n1,2,3,a\n", "two columns are named speed"),
        ("time,speed,name\n", "no row below the header"),
        (CLEAN + "\0\0x\n", "line 4: this is binary"),
        (CLEAN + "1" * 200_000, "line 4: the line is longer"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_line_and_value(saved, notes, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), notes)


def test_lines_are_counted_through_a_long_file(saved, notes):
    with pytest.raises(InputError, match="line 250003: speed is 'x'"):
        read(saved("time,speed,name\n\n" + "1.5,2.5,abc\n" * 250_000 + "1.5,x,abc\n"), notes)


@pytest.mark.parametrize(
    "text", [CLEAN, SEMICOLONS, SAME_TABLE["spaces"], SAME_TABLE["UTF-16"]], ids=range(4)
)
def test_damaged_tables(survives_damage, notes, text):
    survives_damage(text, lambda path: read(path, notes))
