"""Troposphere and ionosphere, judged by RTKLIB, by published values and by each other."""

import numpy as np
import pyrtklib as rtk
import pytest

from navfusion.formats.files import read_bytes
from navfusion.formats.ionex import read_ionex
from navfusion.formats.troposphere_grids import read_troposphere_grids
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, from_calendar, gps_to_utc, to_week
from navfusion.gnss.ionosphere import klobuchar_l1_m, mapped_l1_m
from navfusion.gnss.troposphere import Troposphere
from navfusion.records.earth import Grid, Weather
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

GRIDS = {
    "GPT2w": ["gpt2_5w.grd.gz"],
    "GPT3": ["gpt3_5.grd.gz"],
    "VMF1": ["VMFG_20181119.H18.gz", "orography_ell.gz"],
}
HOUR_OF_VMF1_NS = from_calendar(2018, 11, 19, 18)


def rays(start_ns, span_s, count=200):
    """Time, place, azimuth and elevation."""
    rng = np.random.default_rng(1)
    geodetic = rng.uniform([-1.2, -np.pi, 0], [1.2, np.pi, 2500], (count, 3))
    time_ns = start_ns + rng.integers(60, span_s, count) * SECOND_NS
    return time_ns, geodetic, rng.uniform(0, 2 * np.pi, count), np.radians(rng.uniform(5, 90, count))


def array(values):
    result = rtk.Arr1Ddouble(len(values))
    for k, value in enumerate(values):
        result[k] = value
    return result


def for_rtklib(time_ns, geodetic, azimuth, elevation):
    for k in range(len(time_ns)):
        yield rtk.gpst2time(*to_week(int(time_ns[k]))), array(geodetic[k]), array([azimuth[k], elevation[k]])


@pytest.fixture(scope="module")
def models(data):
    read = {
        name: read_troposphere_grids([data / "tables" / f for f in files], Notes())
        for name, files in GRIDS.items()
    }
    return {name: Troposphere(grids) for name, grids in read.items()} | {"standard": Troposphere()}


def test_the_standard_atmosphere_agrees_with_rtklib():
    time_ns, geodetic, azimuth, elevation = some = rays(from_calendar(2021, 1, 1), 365 * 86_400)
    ours = Troposphere().delays(time_ns, geodetic, elevation, azimuth)
    for k, (time, place, direction) in enumerate(for_rtklib(*some)):
        wet = array([0])
        assert ours.hydrostatic_mapping[k] == pytest.approx(
            rtk.tropmapf(time, place, direction, wet), rel=5e-5
        )
        assert ours.wet_mapping[k] == pytest.approx(wet[0], rel=1e-6)
        zenith_m = rtk.sbstropcorr(time, place, array([0, np.pi / 2]), array([0]))
        assert ours.zenith_hydrostatic_m[k] + ours.zenith_wet_m[k] == pytest.approx(zenith_m, abs=0.012)


def test_vienna_mapping_gives_the_test_case_of_the_iers():
    edges_deg = np.array([-90.0, 90.0]), np.array([0.0, 360.0])
    hours = Grid(*edges_deg, np.tile([0.00127683, 0.00060955, 2.3, 0.1], (2, 2, 1, 1)))
    time_ns = np.array([(55_055 - GPS_EPOCH_MJD) * DAY_NS])
    model = Troposphere(Weather(time_ns, Grid(*edges_deg, np.zeros((2, 2))), hours))
    slant = model.delays(
        time_ns, np.array([[0.6708665767, 0, 824.17]]), np.array([np.pi / 2 - 1.278564131]), np.zeros(1)
    )
    assert [*slant.hydrostatic_mapping, *slant.wet_mapping] == pytest.approx(
        [3.425088088, 3.448299715], abs=1e-6
    )


@pytest.mark.parametrize("name", ["GPT2w", "GPT3"])
def test_the_climate_gives_the_summer_of_vienna(models, name):
    """The authors' example has 1002.8 hPa, within the half hectopascal by which their grids differ."""
    place = np.array([[np.radians(48.2), np.radians(16.37), 156]])
    slant = models[name].delays(np.array([from_calendar(2012, 8, 2)]), place, np.ones(1), np.zeros(1))
    assert slant.zenith_hydrostatic_m[0] / 0.0022762 == pytest.approx(1002.8, abs=0.6)


@pytest.mark.parametrize(
    ("name", "hydrostatic_m", "wet_m"),
    [("GPT2w", 0.025, 0.05), ("GPT3", 0.025, 0.05), ("standard", 0.035, 0.07)],
)
def test_climates_are_near_a_day_of_real_weather(models, name, hydrostatic_m, wet_m):
    time_ns, geodetic, azimuth, elevation = rays(HOUR_OF_VMF1_NS, 600, 2000)
    usual, real = (models[each].delays(time_ns, geodetic, elevation, azimuth) for each in (name, "VMF1"))
    assert np.sqrt(np.mean((usual.zenith_hydrostatic_m - real.zenith_hydrostatic_m) ** 2)) < hydrostatic_m
    assert np.sqrt(np.mean((usual.zenith_wet_m - real.zenith_wet_m) ** 2)) < wet_m
    assert usual.hydrostatic_mapping == pytest.approx(real.hydrostatic_mapping, rel=4e-3)


@pytest.mark.parametrize("name", [*GRIDS, "standard"])
def test_the_slope_by_height_and_the_ends_of_the_earth(models, name):
    time_ns, geodetic, azimuth, elevation = rays(HOUR_OF_VMF1_NS, 600)
    geodetic[:4, :2] = (np.pi / 2, 0), (-np.pi / 2, 1), (0, np.pi), (0.3, -1e-9)
    low, high = (
        models[name].delays(time_ns, geodetic + np.array([0, 0, up]), elevation, azimuth) for up in (0, 1)
    )
    assert high.zenith_hydrostatic_m - low.zenith_hydrostatic_m == pytest.approx(
        low.hydrostatic_per_height, rel=0.01
    )
    geodetic[:2, 2] = -6e6, 4e5
    assert np.isfinite(models[name].delays(time_ns, geodetic, elevation - 0.2, azimuth).total_m).all()


def test_weather_of_another_day_is_refused(models):
    time_ns, geodetic, azimuth, elevation = rays(HOUR_OF_VMF1_NS + DAY_NS, 600)
    with pytest.raises(InputError, match="no VMF1 grid lies within 6 h"):
        models["VMF1"].delays(time_ns, geodetic, elevation, azimuth)


def test_klobuchar_agrees_with_rtklib():
    coefficients = np.array([1.1e-8, 7.5e-9, -6e-8, -6e-8, 9e4, 1.6e4, -2e5, -6.6e4])
    some = rays(from_calendar(2021, 1, 1), 7 * 86_400)
    theirs_m = [rtk.ionmodel(time, array(coefficients), *ray) for time, *ray in for_rtklib(*some)]
    assert klobuchar_l1_m(coefficients, *some) == pytest.approx(theirs_m, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("jfng/codg0450.19i.gz", (2019, 2, 14)),
        ("formats/jplg0010.17i.gz", (2017, 1, 1)),
        ("formats/CKMG0020.22I.gz", (2022, 1, 2)),
    ],
)
def test_maps_agree_with_rtklib(data, tmp_path, notes, name, day):
    (tmp_path / "map.19i").write_bytes(read_bytes(data / name))
    navigation, maps = rtk.nav_t(), read_ionex([data / name], notes)
    rtk.readtec(str(tmp_path / "map.19i"), navigation, 0)
    time_ns, geodetic, azimuth, elevation = rays(from_calendar(*day), 86_000)
    geodetic[:, 0] *= 0.8  # clear of the polar caps, where maps end
    ours_m, sd_m = mapped_l1_m(maps, time_ns, geodetic, azimuth, elevation)
    assert (sd_m > 0).all()
    for k, (time, *ray) in enumerate(for_rtklib(gps_to_utc(time_ns), geodetic, azimuth, elevation)):
        delay = array([0])
        assert rtk.iontec(time, navigation, *ray, 1, delay, array([0]))
        assert ours_m[k] == pytest.approx(delay[0], abs=1e-3)
    assert np.isnan(mapped_l1_m(maps, time_ns + 2 * DAY_NS, geodetic, azimuth, elevation)).all()
