from datetime import datetime

import numpy as np
import pyrtklib as rtk
import pysolid
import pytest

from navfusion.formats.blq import read_blq
from navfusion.formats.erp import read_erp
from navfusion.formats.files import read_bytes
from navfusion.geodesy.frames import rot_en_at, to_ecef, to_local
from navfusion.geodesy.time import SECOND_NS, from_calendar, from_datetime64, gps_to_utc, to_week, utc_to_gps
from navfusion.gnss import tides
from navfusion.gnss.ocean_loading import find_ocean_loading, ocean_loading_n
from navfusion.gnss.tides import doodson_arguments, tide_displacement_e
from navfusion.records.errors import InputError

BEIJING_E = np.array([-2148744.5561, 4426641.1634, 4044655.8036])
ERP = "bjfs/WUM0MGXRAP_20200010000_01D_01D_ERP.ERP.gz"
A_DAY_NS = from_calendar(2020, 1, 1, np.arange(24))


def added_e(time_ns, **products):
    sites_e = np.tile(BEIJING_E, (len(time_ns), 1))
    return tide_displacement_e(time_ns, sites_e, **products) - tide_displacement_e(time_ns, sites_e)


@pytest.mark.parametrize(
    ("day", "site_e", "sun_e", "moon_e", "expected_e"),
    [
        (
            (2009, 4, 13),
            (4075578.385, 931852.890, 4801570.154),
            (137859926952.015, 54228127881.435, 23509422341.696),
            (-179996231.920342, -312468450.131567, -169288918.592160),
            (0.0770042, 0.0630406, 0.0551657),
        ),
        (
            (2012, 7, 13),
            (1112189.660, -4842955.026, 3985352.284),
            (-54537460436.2357, 130244288385.279, 56463429031.5996),
            (300396716.912, 243238281.451, 120548075.939),
            (-0.0203683, 0.0565825, -0.0759768),
        ),
    ],
)
def test_the_test_cases_of_the_iers(monkeypatch, day, site_e, sun_e, moon_e, expected_e):
    monkeypatch.setattr(tides, "sun_e", lambda _: np.array([sun_e]))
    monkeypatch.setattr(tides, "moon_e", lambda _: np.array([moon_e]))
    time_ns = np.array([utc_to_gps(from_calendar(*day))])
    assert tide_displacement_e(time_ns, np.array([site_e]))[0] == pytest.approx(expected_e, abs=2e-4)


@pytest.mark.parametrize("place_deg", [(55.5, 8.5), (-33.0, 151.0), (2.0, -78.0), (-77.8, 166.7)])
def test_the_solid_tide_agrees_with_pysolid(place_deg):
    span = datetime(2021, 3, 27), datetime(2021, 3, 28, 12)
    utc, east, north, up = pysolid.calc_solid_earth_tides_point(*place_deg, *span, 1800, verbose=False)
    sites_e = np.tile(to_ecef(np.radians([*place_deg, 0])), (len(utc), 1))
    ours_n = to_local(rot_en_at(sites_e), tide_displacement_e(utc_to_gps(from_datetime64(utc)), sites_e))
    assert np.ptp(up) > 0.01
    assert abs(ours_n - np.c_[north, east, -up]).max() < 1e-3


def test_ocean_loading_gives_the_test_case_of_hardisp(data, notes):
    onsala = read_blq([data / "tables/hardisp.blq.gz"], notes)[0]
    time_ns = utc_to_gps(from_calendar(2009, 6, 25, 1 + np.arange(5), 10, 45))
    up_south_west_um = [
        (3094, -1538, -895),
        (1812, -950, -193),
        (218, -248, 421),
        (-1104, 404, 741),
        (-1668, 863, 646),
    ]
    ours_m = ocean_loading_n(onsala, doodson_arguments(time_ns))
    assert (
        abs(-1e6 * ours_m[:, [2, 0, 1]] - up_south_west_um).max() < 300
    )  # HARDISP has 342 lines and splines


def test_the_pole_tide_agrees_with_rtklib(data, tmp_path, notes):
    """RTKLIB has the mean pole of 2010, which lay 0.04″ from the secular pole in 2020: 1.3 mm."""
    (tmp_path / "pole.erp").write_bytes(read_bytes(data / ERP))
    erp, site, loading, theirs = rtk.erp_t(), rtk.Arr1Ddouble(3), rtk.Arr1Ddouble(66), rtk.Arr1Ddouble(3)
    rtk.readerp(str(tmp_path / "pole.erp"), erp)
    for axis in range(3):
        site[axis] = BEIJING_E[axis]
    rtk.tidedisp(rtk.gpst2time(*to_week(int(gps_to_utc(A_DAY_NS[12])))), site, 4, erp, loading, theirs)
    ours_e = added_e(A_DAY_NS[12:13], pole=read_erp([data / ERP], notes))[0]
    assert np.linalg.norm(ours_e) > 3e-3
    assert np.linalg.norm(ours_e - [theirs[axis] for axis in range(3)]) < 1.5e-3


def test_a_pole_of_another_month_is_refused(data, notes):
    with pytest.raises(InputError, match="far from 2020-02"):
        added_e(A_DAY_NS + 40 * 86_400 * SECOND_NS, pole=read_erp([data / ERP], notes))


def test_a_site_is_found_by_name_or_nearby_but_never_far_away(data, notes):
    table = read_blq([data / "tables/OLOAD_GO.BLQ.gz"], notes)
    site = find_ocean_loading(table, "bjfs00chn", BEIJING_E, notes)
    assert site.name.startswith("BJFS")
    assert 5e-3 < np.ptp(added_e(A_DAY_NS, loading=site) @ BEIJING_E / np.linalg.norm(BEIJING_E)) < 0.02
    assert find_ocean_loading(table, "MINE", BEIJING_E + 1e3, notes) is site
    assert not notes.warnings
    assert find_ocean_loading(table, "BJFS", np.array([0, 6.378e6, 0]), notes) is None
    assert "ocean loading is not applied" in notes.warnings[0]
