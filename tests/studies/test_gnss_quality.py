from dataclasses import replace

import numpy as np
import pytest

import navfusion
from benchmarks import by_hand
from navfusion.engine.gnss_loading import load_products
from navfusion.engine.run_file import load_run_file
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations
from navfusion.gnss.biases import bds2_code_variation_m
from navfusion.records.observations import LOSS_OF_LOCK
from navfusion.studies.gnss.sky import Sky, position_dop, sky_of


def signal(table, system, name):
    (row,) = table[(table["system"] == system) & (table["signal"] == name)]
    return row


@pytest.fixture(scope="module")
def esbc(data):
    config = load_run_file(data / "esbc/run.yaml", ["gnss.elevation_mask_deg=0", "gnss.systems=[G, C]"])
    return config, navfusion.study_quality(config).tables


def test_multipath_agrees_with_a_short_computation(esbc):
    config, tables = esbc
    expected_m = by_hand.gps_multipath_m(config.gnss.observations[0])
    assert signal(tables["quality"], "G", "C1C")["multipath_rms_m"] == pytest.approx(expected_m, rel=0.03)
    assert tables["quality"].dtype.names == (
        "system",
        "signal",
        "cn0_dbhz",
        "multipath_rms_m",
        "completeness",
        "slips",
    )


def test_signals_gain_with_elevation(esbc):
    rows = esbc[1]["quality_by_elevation"]
    rows = rows[(rows["system"] == "G") & (rows["signal"] == "C1C")]
    assert rows["cn0_dbhz"][-1] > rows["cn0_dbhz"][1] + 10
    assert rows["multipath_rms_m"][-1] < rows["multipath_rms_m"][1] / 2


def test_injected_slips_and_gaps_are_counted(data, tmp_path, notes):
    run, only_gps = data / "wettzell/run.yaml", "gnss.systems=[G]"
    before = navfusion.study_quality(run, overrides=[only_gps, "gnss.elevation_mask_deg=15"]).tables[
        "quality"
    ]
    log = read_observations(load_run_file(run).gnss.observations, notes)
    column, epoch = log.signals["G"].index("1C"), np.unique(log.time_ns, return_inverse=True)[1]
    highest = log.satellite[np.nanargmax(np.where(log.satellite < 64, log.cn0_dbhz[:, column], 0))]
    phase, flags = log.phase_cycles.copy(), log.flags.copy()
    phase[(log.satellite == highest) & (epoch >= 30), column] += 2
    flags[(log.satellite == highest) & (epoch == 50), column] |= LOSS_OF_LOCK
    damaged = replace(log, phase_cycles=phase, flags=flags).take((epoch < 80) | (epoch >= 92))
    write_observations(tmp_path / "damaged.rnx", damaged)

    overrides = [only_gps, "gnss.elevation_mask_deg=15", f"gnss.observations={tmp_path / 'damaged.rnx'}"]
    after = navfusion.study_quality(run, overrides=overrides).tables["quality"]

    before, after = signal(before, "G", "C1C"), signal(after, "G", "C1C")
    assert after["slips"] == before["slips"] + 2
    assert after["completeness"] == pytest.approx(0.9 * before["completeness"], abs=0.01)
    assert after["multipath_rms_m"] == pytest.approx(before["multipath_rms_m"], rel=0.1)


def test_one_frequency_has_no_multipath(data, tmp_path):
    table = navfusion.study_quality(data / "tokyo-2020/run.yaml", tmp_path).tables["quality"]
    assert np.isnan(table["multipath_rms_m"]).all()
    assert np.isfinite(table["cn0_dbhz"]).all()


def test_dop_of_a_textbook_sky():
    """One satellite overhead and three on the horizon; a lone one of another system adds nothing."""
    azimuth, elevation = np.full((2, 2, 320), np.nan)
    azimuth[:, [1, 2, 3, 4, 130]], elevation[:, [1, 2, 3, 4, 130]] = np.radians(
        [[0, 0, 120, 240, 9], [90, 0, 0, 0, 40]]
    )
    used = np.isfinite(azimuth)
    used[1, 1] = False
    dop = position_dop(Sky(np.arange(2), np.ones(2), azimuth, elevation, used), used)
    assert dop == pytest.approx([np.sqrt(8 / 3), np.nan], nan_ok=True)


def test_the_bds2_table_flattens_real_code(esbc, notes):
    log = read_observations(esbc[0].gnss.observations, notes)
    sky = sky_of(log, load_products(esbc[0].gnss, notes, log), notes)
    log, (one, two) = (
        log.take(log.satellite == 192 + 11),
        (log.signals["C"].index(name) for name in ("2I", "7I")),
    )
    l1_m, l2_m = (log.phase_cycles[:, k] * 299.792458 / mhz for k, mhz in ((one, 1561.098), (two, 1207.14)))
    multipath_m = log.code_m[:, one] - l1_m - 2 * (l1_m - l2_m) / ((1561.098 / 1207.14) ** 2 - 1)
    elevation_rad = sky.elevation_rad[sky.place(log.time_ns), log.satellite]
    high = np.flatnonzero(elevation_rad > 0.35)
    one_pass = max(
        np.split(high, np.flatnonzero(np.diff(high) > 1) + 1), key=lambda rows: elevation_rad[rows].max()
    )
    flattened_m = multipath_m - bds2_code_variation_m(log.satellite, 2, elevation_rad)
    assert np.nanstd(flattened_m[one_pass]) < 0.7 * np.nanstd(multipath_m[one_pass])
