import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from navfusion.formats.corrections import read_corrections
from navfusion.formats.corrections.atmosphere import write_atmosphere
from navfusion.geodesy.frames import to_ecef
from navfusion.geodesy.time import from_week
from navfusion.gnss.regional import regional_atmosphere
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

PAGE = Path(__file__).parents[3] / "docs" / "network.md"
(EXAMPLE,) = re.findall(r"(?s)```text\n(navfusion atmosphere.*?)```", PAGE.read_text("utf-8"))
WEEK, SECOND = 2138, 432_000


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read_text(*texts):
        paths = [tmp_path_factory.getbasetemp() / f"{k}-atmosphere.txt" for k in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode())
        return read_corrections(paths, [], int(from_week(WEEK, SECOND)), Notes()).atmosphere

    return read_text


def g08(atmosphere, second, latitude_deg, longitude_deg):
    position_e = to_ecef(np.array([[*np.radians([latitude_deg, longitude_deg]), 0.0]]))
    return regional_atmosphere(atmosphere, np.array([8]), from_week(WEEK, np.array([second])), position_e)


def test_the_manuals_example_means_what_the_manual_says(read):
    at_second_station = g08(read(EXAMPLE), SECOND + 15, 52.5, 5.0)
    assert at_second_station.ionosphere_l1_m == pytest.approx((2.1 + 2.11) / 2 - 0.5 * 0.08 + 0.02 + 0.004)
    assert at_second_station.ionosphere_sd_m == pytest.approx(0.006, abs=1e-4)
    assert at_second_station.zenith_wet_m == pytest.approx(0.08 + 0.5 * 0.002 - 0.004 + 0.001)


def test_sigma_grows_away_from_the_stations_until_the_reach_ends(read):
    sd_m = [g08(read(EXAMPLE), SECOND, latitude, 4.0).ionosphere_sd_m[0] for latitude in (52, 51.8, 51.5, 50)]
    assert sd_m[0] < sd_m[1] < sd_m[2]
    assert np.isnan(sd_m[3])


def test_nothing_is_extrapolated_in_time_or_interpolated_over_a_long_gap(read):
    assert np.isnan(g08(read(EXAMPLE), SECOND + 31, 52, 4).ionosphere_l1_m)
    assert np.isnan(g08(read(EXAMPLE.replace("432030", "432130")), SECOND + 15, 52, 4).ionosphere_l1_m)


def test_files_continue_one_another_though_a_station_has_changed(read):
    later = EXAMPLE.replace("epoch 2138 4320", "epoch 2138 4330").replace("51.700000", "51.600000")
    both = read(EXAMPLE, later)
    for second in (SECOND, SECOND + 1000):
        assert g08(both, second, 52, 4).ionosphere_l1_m == pytest.approx(2.1 - 0.002)


@pytest.mark.parametrize("text", [EXAMPLE, "\ufeff" + EXAMPLE.replace("\n", " \r\n\r\n# a note\r\n")])
def test_what_is_read_is_written_again(read, tmp_path, text):
    write_atmosphere(tmp_path / "again.txt", read(text), ["WEST", "NORTH", "SOUTH"])
    assert (tmp_path / "again.txt").read_text() == EXAMPLE


@pytest.mark.parametrize(
    ("old", "new", "problem", "line"),
    [
        ("atmosphere 1", "atmosphere 2", "not version 1", 1),
        ("station 52.5", "station 152.5", "not between -90 and 90", 5),
        ("wet 0.0030", "wet", "needs 8", 9),
        ("wet 0.0030", "wet 0", "out of range", 9),
        ("2.1000", "nan", "only a residual", 10),
        ("range G08", "range G09", "not the satellite", 11),
        ("432030", "432000", "not later", 12),
        ("end\n", "", "cut off", None),
    ],
)
def test_a_fault_is_told_with_its_line(read, old, new, problem, line):
    with pytest.raises(InputError, match=problem) as caught:
        read(EXAMPLE.replace(old, new, 1))
    assert (f"line {line}: " if line else "atmosphere.txt: ") in str(caught.value)


@given(st.integers(21, len(EXAMPLE)), st.integers(0, 40), st.text("0.-e naG\n", max_size=4))
def test_any_damage_is_refused_or_leaves_a_usable_file(read, start, length, text):
    try:
        atmosphere = read(EXAMPLE[:start] + text + EXAMPLE[start + length :])
    except InputError:
        return
    assert not np.isinf(g08(atmosphere, SECOND, 52, 4).ionosphere_l1_m)
