import json
from dataclasses import replace
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import pytest

import navfusion
from navfusion.formats.trajectories import read_any_trajectory
from navfusion.formats.trajectory_csv import write_trajectory
from navfusion.geodesy.frames import to_ecef
from navfusion.records.trajectory import Status

NAME = "Tom & <Jerry>"
POINTS = np.array([[-33.5 + k * 1e-4, -69.0, 500.25] for k in range(4)])  # on the meridian of UTM zone 19
START = datetime(2022, 3, 6, 0, 0, 2, 500_000, UTC)  # second 20.5 of week 2200


@pytest.fixture
def track(northbound):
    return replace(
        northbound(20.5 + np.arange(4), status=[Status.FIXED, Status.FIXED, Status.INERTIAL, Status.CODE]),
        position_e=to_ecef(POINTS * [np.pi / 180, np.pi / 180, 1]),
        velocity_n=np.tile([3.0, -3.0, 0.5], (4, 1)),
        velocity_sd_n=np.full((4, 3), 0.02),
        attitude_rad=np.tile(np.radians([0.0, 10.0, 0.0]), (4, 1)),
    )


@pytest.fixture
def result(tmp_path, track):
    (tmp_path / NAME).mkdir()
    for name in ("forward", "smoothed", "camera_poses"):
        write_trajectory(tmp_path / NAME / f"{name}.csv", track)
    return tmp_path / NAME


def test_rtklib_reads_our_pos(result, track):
    import pyrtklib

    rows = pyrtklib.solbuf_t()
    assert pyrtklib.readsol([str(navfusion.export(result, "pos").file)], 1, rows)
    assert [rows.data[k].stat for k in range(rows.n)] == [1, 1, 7, 5]
    assert [rows.data[3].rr[k] for k in range(3)] == pytest.approx(track.position_e[3], abs=1e-3)
    assert rows.data[0].time.time + rows.data[0].time.sec == START.timestamp() + 18


@pytest.mark.parametrize(("to", "kept"), [("pos", "velocity_n"), ("tum", "attitude_rad")])
def test_we_read_our_own_exports(result, track, notes, to, kept):
    again = read_any_trajectory(navfusion.export(result, to).file, notes)
    np.testing.assert_array_equal(again.time_ns, track.time_ns)
    np.testing.assert_allclose(again.position_e, track.position_e, atol=3e-4, rtol=0)
    np.testing.assert_allclose(np.sin(getattr(again, kept)), np.sin(getattr(track, kept)), atol=1e-5)


@pytest.mark.parametrize(("of", "ahead"), [("forward", 0), ("camera", 2)])
def test_evo_reads_our_tum(result, tmp_path, monkeypatch, of, ahead):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings there
    from evo.tools.file_interface import read_tum_trajectory_file

    poses = read_tum_trajectory_file(navfusion.export(result, "tum", of=of).file)
    assert poses.check()[0]
    assert poses.timestamps[0] == START.timestamp()
    assert poses.positions_xyz[1] == pytest.approx([0, 11.092, 0], abs=1e-3)
    assert poses.poses_se3[0][:3, ahead] == pytest.approx(
        [0, np.cos(np.radians(10)), np.sin(np.radians(10))], abs=1e-6
    )


def test_pynmeagps_reads_our_nmea(result):
    from pynmeagps import NMEAReader

    lines = navfusion.export(result, "nmea").file.read_bytes().splitlines(keepends=True)
    rmc, gga = (NMEAReader.parse(line, validate=1) for line in lines[:2])
    assert len(lines) == 8 and lines[0].endswith(b"\r\n")
    assert datetime.combine(rmc.date, rmc.time, UTC) == START
    assert (rmc.spd, rmc.cog) == pytest.approx((8.247, 315))
    assert (gga.lat, gga.lon, gga.alt + gga.sep, gga.quality) == pytest.approx((*POINTS[0], 4), abs=1e-8)


def test_gpxpy_reads_our_gpx(result):
    import gpxpy

    (track,) = gpxpy.parse(navfusion.export(result, "gpx").file.read_text("utf-8")).tracks
    points = track.segments[0].points
    assert (track.name, points[0].time) == (f"{NAME}, smoothed", START)
    np.testing.assert_allclose([(p.latitude, p.longitude, p.elevation) for p in points], POINTS)


def test_maps_get_longitude_first_and_a_line_for_each_status(result):
    kml = ElementTree.parse(navfusion.export(result, "kml").file)
    assert [name.text for name in kml.iterfind(".//{*}name")] == [
        f"{NAME}, smoothed",
        "fixed",
        "inertial",
        "code",
    ]
    assert kml.findtext(".//{*}coordinates").split()[0] == "-69.000000000,-33.500000000,500.250"
    features = json.loads(navfusion.export(result, "geojson").file.read_text())["features"]
    np.testing.assert_allclose(features[1]["geometry"]["coordinates"], POINTS[1:3, [1, 0, 2]])


def test_csv_in_an_epsg_system(result, track):
    def exported(epsg):
        done = navfusion.export(result, "csv", epsg=epsg)
        return np.genfromtxt(done.file, delimiter=",", names=True), done.warnings

    utm, warnings = exported(32719)
    assert (utm["easting_m"][0], utm["ellipsoidal_height_m"][0], warnings) == (500_000, 500.25, [])
    assert exported("EPSG:4978")[0]["geocentric_z_m"] == pytest.approx(track.position_e[:, 2], abs=1e-3)
    assert "outside the area" in exported(32720)[1][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"to": "shp"}, "Give one of pos, tum"),
        ({"to": "csv"}, "--epsg go together"),
        ({"to": "csv", "epsg": 1}, "no known system"),
        ({"to": "csv", "epsg": "32719+5783"}, "PROJ has no way"),  # German heights in Chile
        ({"to": "kml", "of": "backward"}, "It has smoothed, forward, camera"),
    ],
)
def test_a_refusal_writes_nothing(result, arguments, message):
    with pytest.raises(navfusion.InputError, match=message):
        navfusion.export(result, **arguments)
    assert len(list(result.iterdir())) == 3
