"""NMEA, Inertial Explorer and KF-GINS."""

from functools import reduce
from operator import xor

import numpy as np
import pytest

from navfusion.engine.run_file import load_run_file
from navfusion.engine.sources import read_fixes, read_imu, read_reference
from navfusion.formats.kinds import FIXES, IMU, REFERENCE
from navfusion.formats.registry import identify
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import from_calendar, from_week
from navfusion.records.errors import InputError
from navfusion.records.trajectory import Status

NMEA = [
    b"GPGGA,235959.50,3351.0000,S,07030.0000,W,4,12,0.8,500.0,M,25.5,M,1.0,0001",
    b"GPRMC,235959.50,A,3351.0000,S,07030.0000,W,0.0,0.0,311221,,,R",
    b"GPGST,235959.50,0.5,0.03,0.01,45.0,0.01,0.02,0.04",
    b"GNGGA,000000.50,3351.0006,S,07030.0000,W,5,09,0.8,500.0,M,25.5,M,,",
    b"GNGGA,000001.50,,,,,0,00,99.9,,,,,,",
    b"GNGGA,000002.50,3351.0006,S,07030.0000,W,6,00,0.8,500.0,M,25.5,M,,",
]
EXPORT = """Project:     Drive 7
Program:     Inertial Explorer Version 8.90

   GPSTime     GPSTime   Week     Latitude    Longitude   H-Ell Q  SDNorth SDEast SDHeight VNorth VEast   VUp
     (HMS)       (sec) (weeks)       (deg)        (deg)     (m)        (m)    (m)      (m)  (m/s) (m/s) (m/s)
02:33:13.0 95593.000   2158 -0.500000000 114.25000000   3.472 1    0.010  0.020    0.030  1.000 2.000 3.000
02:33:14.0 95594.000   2158 -0.500000001 114.25000000   3.471 1    0.010  0.020    0.030  1.000 2.000 3.000
"""
INCREMENTS = np.array([[456300 + k / 200, 1e-5, 2e-5, 3e-5, 0.001, 0.002, -0.049] for k in range(20)])
POSITIONS = "456300.0 30.44 114.47 20.9 0.01 0.02 0.03\n456301.0 30.44 114.47 20.8 0.01 0.02 0.03\n"
NAV = "".join(f"0 45630{k}.0 30.44 114.47 20.9 1.5 2.5 3.5 1.0 2.0 90.0\n" for k in range(3))


def sentence(body):
    return b"$%s*%02X\r\n" % (body, reduce(xor, body, 0))


def degrees(track):
    return to_geodetic(track.position_e) * [180 / np.pi, 180 / np.pi, 1]


def as_text(rows):
    return "".join(" ".join(f"{value:.9f}" for value in row) + "\n" for row in rows)


def test_nmea_across_midnight(saved, read_as, notes):
    fixes = read_as(FIXES, saved(b"".join(b"12:00 " + sentence(body) for body in NMEA)))
    assert fixes.time_ns.tolist() == from_calendar(2022, 1, 1, 0, 0, [17.5, 18.5]).tolist()
    np.testing.assert_allclose(degrees(fixes), [[-33.85, -70.5, 525.5], [-33.85001, -70.5, 525.5]], atol=1e-8)
    np.testing.assert_array_equal(fixes.position_sd_n, [[0.01, 0.02, 0.04], [np.nan] * 3])
    assert fixes.status.tolist() == [Status.FIXED, Status.FLOAT]
    assert notes.counts["fixes"]["dropped: no solution"] == 2


def test_nmea_without_a_date_needs_another_file(saved, read_as):
    path = saved(sentence(NMEA[0]) + sentence(NMEA[3]))
    with pytest.raises(InputError, match="not the day"):
        read_as(FIXES, path)
    fixes = read_as(FIXES, path, near_ns=int(from_calendar(2022, 1, 1, 2)))
    assert fixes.time_ns.tolist() == from_calendar(2022, 1, 1, 0, 0, [17.5, 18.5]).tolist()


def test_nmea_with_a_wrong_checksum_is_skipped(saved, read_as, notes):
    content = b"".join(map(sentence, NMEA)).replace(
        b"3351.0006,S,07030.0000,W,5", b"3351.0906,S,07030.0000,W,5"
    )
    assert len(read_as(FIXES, saved(content))) == 1
    assert "1 NMEA sentences are damaged" in notes.warnings[0]


def test_inertial_explorer_gives_the_published_reference(data, read_as):
    ours = read_as(REFERENCE, data / "formats/inertial-explorer-export.txt")
    published = read_as(REFERENCE, data / "hongkong-tst/reference.csv.gz")
    same = ours.take(np.isin(ours.time_ns, published.time_ns))
    np.testing.assert_allclose(same.position_e, published.position_e, rtol=0, atol=2e-4)
    # The heading is the course, and the pitch is the slope.
    step = np.diff(degrees(ours), axis=0) * [110_740, 103_040, 1]
    fast = np.hypot(*step.T[:2]) > 6
    heading_error = np.arctan2(step[:, 1], step[:, 0]) - ours.attitude_rad[1:, 2]
    assert np.median(np.abs(np.sin(heading_error[fast]))) < 0.05


def test_inertial_explorer_in_another_profile(saved, read_as):
    rows = read_as(REFERENCE, saved(EXPORT))
    assert rows.time_ns[0] == from_week(2158, 95593)
    np.testing.assert_allclose(degrees(rows)[0], [-0.5, 114.25, 3.472], atol=1e-8)
    assert [*rows.position_sd_n[0], *rows.velocity_n[0]] == [0.01, 0.02, 0.03, 1, 2, -3]


@pytest.mark.parametrize(
    ("old", "new", "message"), [("H-Ell", "H-MSL", "ellipsoidal"), ("(m)", "(ft)", "metres")]
)
def test_inertial_explorer_refusals(saved, read_as, old, new, message):
    with pytest.raises(InputError, match=message):
        read_as(REFERENCE, saved(EXPORT.replace(old, new)))


@pytest.mark.parametrize("imu", [as_text(INCREMENTS), INCREMENTS.tobytes()], ids=["text", "binary"])
def test_kf_gins_needs_only_its_week(saved, notes, imu):
    config = load_run_file(
        {
            "gnss": {"mode": "fixes", "fixes": saved(POSITIONS, "GNSS_RTK.pos")},
            "imu": {"file": saved(imu), "time": {"week": 2100}},
            "reference": {"file": saved(NAV, "truth.nav")},
        }
    )
    log, fixes, truth = (
        read_imu(config.imu, None, notes),
        read_fixes(config, notes),
        read_reference(config, notes),
    )
    assert log.time_ns[0] == fixes.time_ns[0] == truth.time_ns[0] == from_week(2100, 456300)
    np.testing.assert_allclose([*log.gyro_b_radps[5], *log.accel_b_mps2[5]], 200 * INCREMENTS[5, 1:])
    assert fixes.position_sd_n[0].tolist() == [0.01, 0.02, 0.03]
    np.testing.assert_allclose(
        [*truth.velocity_n[0], *np.degrees(truth.attitude_rad[0])], [1.5, 2.5, 3.5, 1, 2, 90]
    )


@pytest.mark.parametrize("per_step", [200, 200 / 9.8])
def test_rates_without_a_header_are_not_taken_for_increments(saved, per_step):
    assert identify(saved(as_text(INCREMENTS * [1, *[per_step] * 6]))) is None


def test_damage(data, survives_damage, read_as):
    survives_damage(NMEA, lambda path: read_as(FIXES, path), frame=sentence)
    real = b"".join((data / "formats/inertial-explorer-export.txt").read_bytes().splitlines(True)[:5])
    for content in (real, EXPORT, POSITIONS, NAV):
        survives_damage(content, lambda path: read_as(REFERENCE, path, week=2100), rounds=100)
    for content in (as_text(INCREMENTS[:5]), INCREMENTS[:5].tobytes()):
        survives_damage(content, lambda path: read_as(IMU, path, week=2100), rounds=100)
