"""Whole runs on a real RTCM stream, to which the kinds of message that it lacks are added."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyrtcm import RTCM_DATA_FIELDS, RTCM_PAYLOADS_GET, calc_crc24q

import navfusion
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import to_week

END_SOW = 484_800
WAVELENGTH_M = {"1": LIGHT_SPEED_MPS / 1575.42e6, "2": LIGHT_SPEED_MPS / 1227.6e6}


def frame(*widths_and_values):
    digits = "".join(f"{value % 2**width:0{width}b}" for width, value in widths_and_values)
    digits += "0" * (-len(digits) % 8)
    content = b"\xd3" + (len(digits) // 8).to_bytes(2) + int(digits, 2).to_bytes(len(digits) // 8)
    return content + calc_crc24q(content).to_bytes(3)


def header(number, second):
    return (12, number), (20, second), (4, 5), (1, 0), (4, 1), (16, 0), (4, 2)


@pytest.fixture
def run(data, tmp_path):
    """With GPS, on the stream's first `size` bytes and further frames."""

    def run_with(frames, *overrides, size=None):
        stream = (data / "aira-ssr/igsrts_ssr.rtcm3").read_bytes()[:size]
        (tmp_path / "stream").write_bytes(stream + b"".join(frames))
        usual = [f"gnss.corrections={tmp_path / 'stream'}", "gnss.systems=[G]", f"span.end_sow={END_SOW}"]
        return navfusion.run(data / "aira-ssr/run.yaml", overrides=[*usual, *overrides])

    return run_with


def test_when_the_stream_ends_the_status_says_so(run):
    result = run([], size=100_000)
    assert set(result.forward["status"][:10]) == {"float"}
    assert set(result.forward["status"][-10:]) == {"code"}
    assert any("falls back to broadcast orbits" in warning for warning in result.warnings)


def test_ephemerides_in_the_stream_replace_the_navigation_file(data, run, notes):
    kepler = read_navigation([data / "aira-ssr/igsrts_brdc.nav.gz"], notes).kepler
    gps = kepler.take(kepler.satellite < 64)
    sent = {2: np.full(len(gps), 1019), 9: gps.satellite, 71: gps.iode, 79: gps.i_dot / math.pi}
    sent |= {81: to_week(gps.toc_ns)[1], 93: to_week(gps.toe_ns)[1]}
    plain = {82: "af2", 83: "af1", 84: "af0", 85: "iodc", 86: "crs", 89: "cuc", 90: "e", 91: "cus"}
    plain |= {92: "sqrt_a", 94: "cic", 96: "cis", 98: "crc", 101: "tgd1_s", 102: "health"}
    angles = {87: "delta_n", 88: "m0", 95: "omega0", 97: "i0", 99: "omega", 100: "omega_dot"}
    sent |= {number: getattr(gps, name) for number, name in plain.items()}
    sent |= {number: getattr(gps, name) / math.pi for number, name in angles.items()}
    layout = [(int(name[2:]), *RTCM_DATA_FIELDS[name][1:3]) for name in RTCM_PAYLOADS_GET["1019"]]
    frames = [
        frame(*((width, round(sent[n][k] / (unit or 1)) if n in sent else 0) for n, width, unit in layout))
        for k in range(len(gps))
    ]
    heights_m = [result.forward["height_m"][-1] for result in (run(frames, "gnss.navigation=[]"), run([]))]
    assert heights_m[0] == pytest.approx(heights_m[1], abs=0.05)  # the file has an ionosphere model too


def test_phase_biases_that_are_put_into_the_data_and_sent_cancel(data, run, tmp_path, notes):
    """They step every 2 min, and for 4 min the last ones are not sent again."""
    seen = read_observations([data / "aira-ssr/igsrts_aira.obs.gz"], notes)
    first, second = 483_600, to_week(seen.time_ns)[1].astype(int)
    steps = np.random.default_rng(1).integers(-400, 400, (40, 33, 2))  # by time, satellite and band
    steps[6:8] = steps[5]

    def frames(raw):
        for k in np.setdiff1d(np.arange(12), [6, 7]).tolist():
            body = [(2, 3), (6, 32)]
            for satellite in range(1, 33):
                body += [(6, satellite), (5, 2), (9, 0), (8, 0)]
                for signal, bias in zip((0, 11), raw[k, satellite].tolist(), strict=True):
                    body += [(5, signal), (1, 0), (2, 0), (4, 0), (20, bias)]
            yield frame(*header(1265, first + 120 * k - 5), *body)

    gps, phase_cycles = np.flatnonzero(seen.satellite < 64), seen.phase_cycles.copy()
    for column, signal in enumerate(seen.signals["G"]):
        if signal[0] in WAVELENGTH_M:
            raw = steps[(second[gps] - first) // 120, seen.satellite[gps], int(signal[0]) - 1]
            phase_cycles[gps, column] -= 1e-4 * raw / WAVELENGTH_M[signal[0]]  # RTCM's bias is to be added
    write_observations(tmp_path / "biased.rnx", replace(seen, phase_cycles=phase_cycles))
    biased, plain = run(frames(steps), f"gnss.observations={tmp_path / 'biased.rnx'}"), run(frames(0 * steps))
    assert biased.summary["counts"]["biases"]["repaired: phase bias predicted across a gap"] > 50
    np.testing.assert_allclose(biased.forward["height_m"], plain.forward["height_m"], atol=0.02)


def test_vtec_is_the_ionosphere_of_one_frequency(run):
    def first_height_m(tecu):
        terms = [(16, 200 * tecu), *[(16, 0)] * 3]
        vtec = frame(*header(1264, 483_700), (9, 20), (2, 0), (8, 45), (4, 0), (4, 0), *terms)
        return run([vtec], "gnss.frequencies=1", "span.end_sow=484000").forward["height_m"][0]

    assert 1 < first_height_m(10) - first_height_m(30) < 10  # too large a delay lowers the position
