"""Whole runs on recorded correction streams."""

import numpy as np
import pytest

import navfusion
from navfusion.formats.corrections.l6 import FRAME_BYTES

L6_START_SOW, DRIVE_START_SOW = 280_800, 282_600


def clas_run(data, seconds, *overrides):
    span = f"span.end_sow={DRIVE_START_SOW + seconds}"
    return navfusion.run(data / "kamakura-drive/run.yaml", overrides=[span, *overrides])


def l6_of(data, path, *spans_s):
    """The frames of those seconds of the drive."""
    content = (data / "kamakura-drive/2021265G.l6").read_bytes()
    places = FRAME_BYTES * (np.array(spans_s) + DRIVE_START_SOW - L6_START_SOW)
    path.write_bytes(b"".join(content[first:stop] for first, stop in places))
    return f"gnss.corrections={path}"


@pytest.fixture(scope="module")
def clas(data):
    return clas_run(data, 100)


def test_clas_fixes_at_once_and_stays_right_from_set_to_set(clas):
    assert (clas.forward["status"][5:] == "fixed").all()
    errors = clas.summary["errors"]["forward"]
    assert errors["horizontal_m"] < 0.08  # 6 cm of it is the reference's frame
    assert errors["vertical_m"] < 0.13


def test_no_row_depends_on_a_later_frame(data, clas, tmp_path):
    early = clas_run(data, 47, l6_of(data, tmp_path / "l6", (-900, 47))).forward
    np.testing.assert_allclose(early["height_m"], clas.forward["height_m"][: len(early)], atol=1e-4)


def test_without_the_stream_the_solution_falls_back_says_so_and_recovers(data, tmp_path):
    result = clas_run(data, 300, l6_of(data, tmp_path / "l6", (-900, 30), (240, 400)))
    status = result.forward["status"]
    assert (status[5:60] == "fixed").all()
    assert (status[100:240] == "code").all()
    assert (status[280:] == "fixed").all()
    assert any("falls back to broadcast orbits" in warning for warning in result.warnings)
    errors = result.summary["errors"]["forward"]
    assert errors["horizontal_max_m"] < 3.0
    assert errors["last_horizontal_m"] < 0.1


def test_out_of_area_there_is_no_fix(data, tmp_path):
    heading, *points = (data / "tables/clas_grid.def").read_text().splitlines()
    moved = [
        f"{n} {k} {float(latitude) - 40} {east} {up}" for n, k, latitude, east, up in map(str.split, points)
    ]
    (tmp_path / "grid").write_text("\n".join([heading, *moved]))
    result = clas_run(data, 20, f"gnss.correction_grid={tmp_path / 'grid'}")
    assert set(result.forward["status"]) == {"float"}
    assert any("out of area" in warning for warning in result.warnings)


def test_rtcm_ssr_gives_decimetres(data):
    errors = navfusion.run(data / "aira-ssr/run.yaml").summary["errors"]["forward"]
    assert errors["last_horizontal_m"] < 0.15
    assert errors["last_vertical_m"] < 0.25
