"""Broadcast and precise states and antenna models, judged by RTKLIB on real files."""

import numpy as np
import pyrtklib as rtk
import pytest

from navfusion.formats.antex import read_antex
from navfusion.formats.files import read_bytes
from navfusion.formats.rinex_clock import read_clocks
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.rinex_navigation_writer import write_rinex_navigation
from navfusion.formats.sp3 import read_sp3
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS, from_week, to_week
from navfusion.gnss.antennas import find_receiver_antenna, receiver_antenna_m
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.precise import PreciseOrbits
from navfusion.records.satellites import satellite_name

ESBC_NAVIGATION = "esbc/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"


def plain(path, folder):
    copy = folder / path.name.removesuffix(".gz")
    copy.write_bytes(read_bytes(path))
    return str(copy)


def gtime(time_ns):
    week, seconds = to_week(time_ns)
    return rtk.gpst2time(int(week), float(seconds))


def their_navigation(path):
    nav = rtk.nav_t()
    rtk.readrnx(str(path), 1, "", rtk.obs_t(), nav, rtk.sta_t())
    return nav


def their_broadcast(nav, step):
    """Rows of satellite name, time, position and clock, each 200 s after the toe of a healthy ephemeris."""
    records = [(nav.eph[k], rtk.eph2pos) for k in range(0, nav.n, step)]
    records += [(nav.geph[k], rtk.geph2pos) for k in range(0, nav.ng, step)]
    for record, evaluate in records:
        if record.svh == 0 and getattr(record, "code", 0) != 258:  # 258 is Galileo's F/NAV
            position, clock, variance = rtk.Arr1Ddouble(6), rtk.Arr1Ddouble(2), rtk.Arr1Ddouble(1)
            evaluate(rtk.timeadd(record.toe, 200.0), record, position, clock, variance)
            time_ns = (record.toe.time - 315_964_800 + 200) * SECOND_NS
            yield record.sat, time_ns, [position[k] for k in range(3)], LIGHT_SPEED_MPS * clock[0]


@pytest.mark.parametrize(
    ("name", "systems"),
    [(ESBC_NAVIGATION, "GRECJ"), ("formats/ab422100.18n", "G"), ("formats/p1462100.18g", "R")],
)
@pytest.mark.parametrize("rewritten", [False, True])
def test_broadcast_states(data, tmp_path, notes, name, systems, rewritten):
    navigation, path = read_navigation([data / name], notes), plain(data / name, tmp_path)
    if rewritten:
        write_rinex_navigation(path := tmp_path / "written.rnx", navigation)
    known = np.union1d(navigation.kepler.satellite, navigation.glonass.satellite)
    ours = {rtk.satid2no(satellite_name(satellite)): satellite for satellite in known}
    rows = [row for row in their_broadcast(their_navigation(path), 3) if row[0] in ours]
    number, time_ns, position_e, clock_m = map(np.array, zip(*rows, strict=True))
    satellite = np.array([ours[k] for k in number])

    states = BroadcastOrbits(navigation).states(satellite, time_ns)

    # Where toes lie minutes apart the two programs may choose different ephemerides.
    same = (np.linalg.norm(states.position_e - position_e, axis=1) < 2e-3) & (
        np.abs(states.clock_m - clock_m) < 1e-3
    )
    letters = np.array([satellite_name(k)[0] for k in satellite])
    assert set(letters) == set(systems)
    assert min(same[letters == letter].mean() for letter in systems) > 0.85
    assert same[satellite == 64 * 3 + 5].all()  # a BDS GEO


def test_precise_states(data, tmp_path, notes):
    orbits = data / "esbc/GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz"
    clocks = data / "esbc/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz"
    nav = rtk.nav_t()
    rtk.readsp3(plain(orbits, tmp_path), nav, 0)
    rtk.readrnxc(plain(clocks, tmp_path), nav)
    product, rng = read_sp3([orbits], notes), np.random.default_rng(1)
    satellite = rng.choice(np.setdiff1d(product.satellite, [128 + 14, 128 + 18]), 200)  # those are eccentric
    time_ns = from_week(2111, 345_600 + rng.uniform(7200, 79_200, 200))

    states = PreciseOrbits(product, read_clocks([clocks], notes)).states(satellite, time_ns)

    for k in range(200):
        motion, clock, variance = rtk.Arr1Ddouble(6), rtk.Arr1Ddouble(2), rtk.Arr1Ddouble(1)
        number = rtk.satid2no(satellite_name(satellite[k]))
        assert rtk.peph2pos(gtime(time_ns[k]), number, nav, 0, motion, clock, variance)
        assert states.position_e[k] == pytest.approx([motion[j] for j in range(3)], abs=3e-3, rel=0)
        assert states.velocity_e[k] == pytest.approx([motion[j] for j in range(3, 6)], abs=1e-3)
        assert states.clock_m[k] == pytest.approx(LIGHT_SPEED_MPS * clock[0], abs=1e-3, rel=0)


def test_receiver_antenna_averaged_over_azimuth(data, tmp_path, notes):
    path, kind = data / "antennas/igs14-subset.atx.gz", "ASH701945E_M    SCIS"
    calibrations = rtk.pcvs_t()
    rtk.readpcv(plain(path, tmp_path), calibrations)
    types = [line[:20] for line in read_bytes(path).decode().splitlines() if "TYPE / SERIAL NO" in line]
    theirs = calibrations.pcv[calibrations.n - len(types) + types.index(kind)]  # receivers come last
    antenna = find_receiver_antenna(read_antex([path], notes), kind, notes)
    azimuth_rad = np.radians(np.arange(0.0, 360.0, 5.0))
    for elevation_rad in np.radians([7.0, 33.0, 88.0]):
        expected_m = np.zeros((72, 2))
        for k in range(72):
            direction, range_m, no_offset = rtk.Arr1Ddouble(2), rtk.Arr1Ddouble(rtk.NFREQ), rtk.Arr1Ddouble(3)
            direction[0], direction[1] = azimuth_rad[k], elevation_rad
            no_offset[0] = no_offset[1] = no_offset[2] = 0.0
            rtk.antmodel(theirs, no_offset, direction, 1, range_m)
            expected_m[k] = range_m[0], range_m[1]
        for band in (1, 2):
            found_m = receiver_antenna_m(
                antenna, np.ones(72, int), band, azimuth_rad, np.full(72, elevation_rad)
            )
            assert abs(np.mean(found_m - expected_m[:, band - 1])) < 1e-4
            assert found_m == pytest.approx(expected_m[:, band - 1], abs=3e-3)  # RTKLIB ignores the azimuth
