import subprocess

import numpy as np
import pytest

from navfusion.formats.files import read_bytes
from navfusion.formats.trajectories import read_any_trajectory
from navfusion.formats.trajectory_csv import write_trajectory
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import SECOND_NS, from_week
from navfusion.records.errors import InputError
from navfusion.records.trajectory import Status

POS = """\
% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)
%  GPST          latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)  sdne(m)
2200 100.000  -33.500000000  151.250000000    40.5000   1  12   0.0100   0.0200   0.0300   0.0000
2200 100.500  -33.500001000  151.250000000    40.5000   2  11   0.1000   0.2000   0.3000   0.0000
"""
CSV = """\
gps_week,gps_sow,lat_deg,lon_deg,height_m,vn_mps,ve_mps,vd_mps,roll_deg,pitch_deg,yaw_deg,\
sd_n_m,sd_e_m,sd_d_m,status,satellites,sd_vn_mps,sd_ve_mps,sd_vd_mps
2200,100.000000,-33.5000000001,151.2500000000,40.5000,1.0000,2.0000,-3.0000,,,,0.0100,0.0200,0.0300,fixed,12,,,
2200,100.100000,-33.5000010000,151.2500000000,40.5000,,,,1.0000,-2.0000,359.0000,,,,inertial,0,,,
"""
TUM = "# time x y z qx qy qz qw\n1646524882.0 0 0 0 0 0 0 1\n1646524882.5 10 0 2 0 0 0.7071068 0.7071068\n"
ORIGIN = np.array([-33.5, 151.25, 40.5])


def test_our_csv_is_written_as_it_was_read(saved, tmp_path, notes):
    write_trajectory(tmp_path / "again.csv", read_any_trajectory(saved(CSV), notes))
    assert (tmp_path / "again.csv").read_text() == CSV


def test_a_reference_needs_five_columns(saved, notes):
    rows = read_any_trajectory(saved("gps_week,gps_sow,lat_deg,lon_deg,height_m\n2200,1,0,90,0\n"), notes)
    assert rows.position_e[0] == pytest.approx([0, 6_378_137, 0], abs=1e-6)
    assert np.isnan(rows.velocity_n).all()


@pytest.mark.parametrize(
    "text",
    [POS, POS.replace("\n", "\r\n").encode("utf-16"), POS.replace(".", ","), "Drive 7\n\n" + POS + "\n\n"],
    ids=["clean", "UTF-16", "decimal commas", "title"],
)
def test_pos_values(saved, notes, text):
    rows = read_any_trajectory(saved(text), notes)
    assert rows.time_ns.tolist() == from_week(2200, [100, 100.5]).tolist()
    assert to_geodetic(rows.position_e[0]) == pytest.approx([*np.radians(ORIGIN[:2]), 40.5], abs=1e-8)
    assert rows.position_sd_n[1].tolist() == [0.1, 0.2, 0.3]
    assert (rows.status.tolist(), rows.satellites.tolist()) == ([Status.FIXED, Status.FLOAT], [12, 11])


def test_every_layout_of_rnx2rtkp_gives_the_same_rows(data, rnx2rtkp, saved, tmp_path, notes):
    files = [
        saved(read_bytes(data / "boulder-walk" / f"{name}.rnx.gz"), name) for name in ("rover", "broadcast")
    ]
    settings = saved("out-outvel=on\npos1-navsys=41\n", "settings.conf")

    def solved(*options):
        command = [
            rnx2rtkp,
            "-k",
            settings,
            "-p",
            "0",
            "-ti",
            "5",
            *options,
            "-o",
            tmp_path / "out.pos",
            *files,
        ]
        subprocess.run(command, check=True, capture_output=True)
        return read_any_trajectory(tmp_path / "out.pos", notes)

    plain = solved()
    assert len(plain) > 10
    assert np.nanmax(np.abs(plain.velocity_n)) > 0.5
    for options in (["-e"], ["-t"], ["-t", "-u"], ["-g"], ["-s", ","], ["-t", "-e", "-s", ";"]):
        other = solved(*options)
        np.testing.assert_array_equal(other.time_ns, plain.time_ns)
        for name in ("position_e", "position_sd_n", "velocity_n"):
            np.testing.assert_allclose(getattr(other, name), getattr(plain, name), atol=2e-3)


def test_a_zero_sigma_is_unknown_not_perfect(saved, notes):
    rows = read_any_trajectory(saved(POS.replace("0.0100", "0.0000")), notes)
    assert np.isnan(rows.position_sd_n[0]).all()
    assert "σ of zero" in notes.warnings[0]


def test_tum_is_east_north_up_in_unix_time(saved, notes):
    rows = read_any_trajectory(saved(TUM), notes, ORIGIN)
    assert rows.time_ns[0] == from_week(2200, 100)
    assert np.diff(rows.time_ns)[0] == SECOND_NS // 2
    assert np.degrees(to_geodetic(rows.position_e[1])[1]) > ORIGIN[1]
    assert to_geodetic(rows.position_e[1])[2] == pytest.approx(42.5, abs=1e-3)
    assert np.cos(rows.attitude_rad[:, 2]) == pytest.approx([0, 1], abs=1e-4)  # east, then north


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POS.replace("ellipsoidal", "geodetic"), "above the geoid"),
        (POS.replace("latitude(deg)", "e-baseline(m)"), "holds a baseline"),
        (POS.replace("-33.500001000", "-93.5"), "line 4: latitude is -93.5"),
        (POS.replace("   2  11", "   2"), "line 4: it has 10 values, not 11"),
        (CSV.replace("2200,100.1", "2200.5,100.1"), "line 3: gps_week is 2200.5"),
        (TUM, "local frame. Give --origin"),
    ],
    ids=range(6),
)
def test_refusals(saved, notes, text, message):
    with pytest.raises(InputError, match=message):
        read_any_trajectory(saved(text), notes)


@pytest.mark.parametrize(
    "text",
    [POS, POS.replace("2200 100.", "2022/03/06 00:01:40."), CSV, TUM],
    ids=["pos", "dates", "csv", "tum"],
)
def test_damaged_trajectories(survives_damage, notes, text):
    survives_damage(text, lambda path: read_any_trajectory(path, notes, ORIGIN))
