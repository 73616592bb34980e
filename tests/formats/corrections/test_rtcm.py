import io
import math
import subprocess
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from pyrtcm import RTCMMessage, RTCMReader, calc_crc24q

from navfusion.formats.corrections import read_corrections, rtcm
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.geodesy.time import SECOND_NS, from_week
from navfusion.records.corrections import signal_name
from navfusion.records.satellites import satellite_name

WEEK = 2419
NEAR_NS = int(from_week(WEEK, 483_000))
IGS = ((12, 4076), (3, 1))
ORBIT = ((22, -10_235), (20, 3868), (20, -216), (21, -252), (19, -21), (19, -8))
CLOCK = ((22, 4390), (21, 1000), (27, -50))


def payload(*widths_and_values):
    digits = "".join(f"{value % 2**width:0{width}b}" for width, value in widths_and_values)
    digits += "0" * (-len(digits) % 8)
    return int(digits, 2).to_bytes(len(digits) // 8)


def header(second=483_000, datum=()):
    return (20, second), (4, 2), (1, 0), *datum, (4, 1), (16, 7), (4, 2)


@pytest.fixture
def decoded(tmp_path, notes):
    def decode(*payloads):
        frames = [b"\xd3" + len(content).to_bytes(2) + content for content in payloads]
        (tmp_path / "stream").write_bytes(
            b"".join(frame + calc_crc24q(frame).to_bytes(3) for frame in frames)
        )
        return read_corrections([tmp_path / "stream"], [], NEAR_NS, notes)

    return decode


def test_real_orbits_and_clocks_agree_with_pyrtcm(data, tmp_path, notes):
    content = (data / "aira-ssr/igsrts_ssr.rtcm3").read_bytes()[:40_000]
    (tmp_path / "stream").write_bytes(content)
    sent = read_corrections([tmp_path / "stream"], [], NEAR_NS, notes).satellites
    ours = np.c_[
        sent.orbits.issue_of_data, sent.orbits.offset_m, sent.orbits.rate_mps, sent.clocks.polynomial_m
    ]
    theirs = []
    for _, message in RTCMReader(io.BytesIO(content[content.index(b"\xd3\x02") :]), quitonerror=0):
        issue = {"1060": "DF071", "1066": "DF392", "1243": "DF459"}.get(message.identity)
        for k in range(1, message.DF387 + 1) if issue else ():
            millimetres = [getattr(message, f"DF{n}_{k:02d}") for n in (*range(365, 371), 376, 377, 378)]
            theirs.append((getattr(message, f"{issue}_{k:02d}"), *np.divide(millimetres, 1000)))
    assert len(theirs) > 800
    assert {tuple(row) for row in np.round(theirs, 9)} <= {tuple(row) for row in ours.round(9)}
    assert len(ours) - len(theirs) < 100  # those before pyrtcm found its way in


def test_the_real_stream_has_no_damage_and_its_times_and_signs_are_right(data, notes):
    sent = read_corrections([data / "aira-ssr/igsrts_ssr.rtcm3"], [], NEAR_NS, notes).satellites
    assert not notes.warnings
    assert notes.counts["corrections"]["RTCM frames read"] == 1829
    glonass = sent.clocks.take(sent.clocks.satellite == 66)
    assert (glonass.epoch_ns[0], glonass.polynomial_m[0, 0]) == (
        from_week(WEEK, 483_795),
        pytest.approx(4.0262),
    )
    first = sent.code_biases.take(np.flatnonzero(sent.code_biases.satellite == 1)[:7])
    biases = {signal_name(s): m for s, m in zip(first.signal, first.bias_m, strict=True)}
    assert biases["1C"] == pytest.approx(-1.79)  # not the 1.05 m of the signal's second, mislabelled entry


def test_ephemerides_agree_with_rtklib(data, tmp_path, rnx2rtkp, notes):
    stream, rinex = data / "formats/RTCM3EPH01.dat", tmp_path / "converted.nav"
    (tmp_path / "plain").write_bytes(rtcm.without_chunks(stream.read_bytes()))
    options = ["-r", "rtcm3", "-tr", "2019/02/06", "17:00:00", "-v", "3.04", "-n", rinex]
    subprocess.run(
        [Path(rnx2rtkp).with_name("convbin"), *options, tmp_path / "plain"], check=True, capture_output=True
    )
    theirs = read_navigation([rinex], notes)
    ours = read_corrections([stream], [], int(from_week(2039, 320_400)), notes).navigation
    assert not notes.warnings
    assert ours.glonass_channels == theirs.glonass_channels
    for mine, judge, least in ((ours.kepler, theirs.kepler, 30), (ours.glonass, theirs.glonass, 15)):
        kinds = [getattr(table, "message", 0) for table in (mine, judge)]
        rows = [np.argmax((mine.satellite * 9 + kinds[0]) == key) for key in judge.satellite * 9 + kinds[1]]
        assert len(rows) >= least
        for field in fields(mine):
            wanted, found = getattr(judge, field.name), getattr(mine, field.name)[rows]
            known = np.isfinite(wanted)
            tolerance = 0 if field.name.endswith("_ns") else 1e-10
            np.testing.assert_allclose(found[known], wanted[known], rtol=tolerance, err_msg=field.name)


def test_igs_messages_mean_what_pyrtcm_reads_and_what_their_rtcm_twins_mean(decoded):
    body = ((6, 1), (6, 5), (8, 164), *ORBIT, *CLOCK)
    igs = payload(*IGS, (8, 23), *header(), (1, 0), *body)
    ours, twin = (decoded(p).satellites for p in (igs, payload((12, 1060), *header(datum=[(1, 0)]), *body)))
    theirs = RTCMMessage(igs)
    millimetres = [getattr(theirs, f"IDF0{n}_01") for n in range(13, 22)]
    for sent in (ours, twin):
        found = np.c_[sent.orbits.offset_m, sent.orbits.rate_mps, sent.clocks.polynomial_m][0]
        np.testing.assert_allclose(1000 * found, millimetres)
        assert sent.orbits.epoch_ns[0] == NEAR_NS + 2.5 * SECOND_NS
    assert ours.orbits.solution == twin.orbits.solution


def test_a_clock_belongs_to_the_orbit_of_its_epoch_even_if_sent_first(decoded):
    def orbit(second, issue):
        return payload((12, 1057), *header(second, [(1, 0)]), (6, 1), (6, 5), (8, issue), *ORBIT)

    clock = payload((12, 1058), *header(483_005), (6, 1), (6, 5), *CLOCK)
    fast = payload((12, 1062), *header(483_006), (6, 1), (6, 5), (22, 100))
    clocks = decoded(orbit(483_000, 7), clock, orbit(483_005, 8), fast, fast).satellites.clocks
    assert clocks.batch.tolist() == [8, 8, 8]
    np.testing.assert_allclose(clocks.polynomial_m[:, 0], [0.439, 0.449, 0.449])


def test_phase_biases_change_sign_and_keep_their_flags(decoded):
    body = ((2, 3), (6, 1), (6, 5), (5, 1), (9, 128), (8, -4), (5, 11), (1, 1), (2, 2), (4, 9), (20, -1234))
    igs = payload(*IGS, (8, 26), *header(), *body)
    theirs = RTCMMessage(igs)
    for content in (igs, payload((12, 1265), *header(), *body)):
        sent = decoded(content).satellites.phase_biases
        assert (signal_name(sent.signal[0]), sent.integer[0], sent.discontinuity[0]) == ("2W", True, 9)
        found = [-sent.bias_m[0], sent.yaw_rad[0] / math.pi, sent.yaw_rate_radps[0] / math.pi]
        np.testing.assert_allclose(found, [theirs.IDF028_01_01, theirs.IDF026_01, theirs.IDF027_01])


def test_vtec_coefficients_come_by_order_and_then_degree(decoded):
    terms = [(16, 200 * k) for k in range(1, 8)]
    (model,) = decoded(payload((12, 1264), *header(), (9, 20), (2, 0), (8, 45), (4, 1), (4, 0), *terms)).vtec
    assert (model.sd_tecu, model.layers[0].height_m) == (1.0, 450e3)
    np.testing.assert_allclose(model.layers[0].cosine_tecu, [[1, 0, 0], [2, 4, 0], [3, 5, 0]])
    np.testing.assert_allclose(model.layers[0].sine_tecu, [[0, 0, 0], [0, 6, 0], [0, 7, 0]])


@pytest.mark.parametrize("count_bits", [4, 6])
def test_both_drafts_of_qzss_are_read(decoded, count_bits):
    content = payload((12, 1247), *header(), (count_bits, 2), (4, 2), *CLOCK, (4, 3), *CLOCK)
    assert list(map(satellite_name, decoded(content).satellites.clocks.satellite)) == ["J02", "J03"]


def test_bds_epochs_are_in_its_own_time_and_its_older_layout_is_refused(decoded, notes):
    start = ((12, 1258), *header(datum=[(1, 0)]), (6, 1), (6, 20), (10, 0))
    orbits = decoded(payload(*start, (8, 3), *ORBIT), payload(*start, (24, 3), *ORBIT)).satellites.orbits
    assert orbits.epoch_ns.tolist() == [NEAR_NS + 16_500_000_000]
    assert notes.counts["corrections"]["RTCM messages 1258 skipped: its length does not fit its layout"] == 1


def test_any_payload_with_a_sound_crc_is_decoded_or_counted(decoded, notes):
    random = np.random.default_rng(1)
    numbers = [1019, 1020, 1042, 1044, 1045, 1046, *range(1057, 1069), *range(1240, 1271), *[4076] * 30] * 8
    decoded(b"", *(payload((12, n), (4, 0)) + random.bytes(random.integers(0, 90)) for n in numbers))
    assert sum(notes.counts["corrections"].values()) > 1.5 * len(numbers)
