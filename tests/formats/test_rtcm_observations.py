"""RTKLIB encodes a station's RINEX as MSM, and decodes it again beside us."""

import numpy as np
import pyrtklib as rtk
import pytest
from pyrtcm import calc_crc24q

from navfusion.engine.config import GnssConfig
from navfusion.engine.sources import read_rover
from navfusion.formats.corrections.rtcm import payloads_in
from navfusion.formats.kinds import NAVIGATION, OBSERVATIONS
from navfusion.records.errors import InputError

WEEK, RINEX = 2189, "formats/ACOR00ESP_R_20213550000_01D_30S_MO.rnx"


def frame(payload):
    head = b"\xd3" + len(payload).to_bytes(2) + payload
    return head + calc_crc24q(head).to_bytes(3)


def encoded(path, level, epochs=4):
    log, stream, content = rtk.obs_t(), rtk.rtcm_t(), b""
    rtk.init_rtcm(stream)
    rtk.readrnx(str(path), 1, "", log, stream.nav, stream.sta)
    stream.sta.hgt, by_time = 3.046, {}
    for k in range(log.n):
        by_time.setdefault(log.data[k].time.time, []).append(k)
    for rows in list(by_time.values())[:epochs]:
        for place, row in enumerate(rows):
            stream.obs.data[place] = log.data[row]
        stream.obs.n, stream.time = len(rows), log.data[rows[0]].time
        for number in (1006, 1033, 1070 + level, 1080 + level, 1090 + level, 1120 + level):
            assert rtk.gen_rtcm3(stream, number, 0, int(number < 1120))
            content += bytes(stream.buff[k] for k in range(stream.nbyte))
    return content


@pytest.mark.parametrize("level", [4, 5, 6, 7])
def test_rtklib_decodes_the_same(data, saved, read_as, by_band, convbin, notes, level):
    path = saved(encoded(data / RINEX, level), "station.rtcm3")
    log = read_as(OBSERVATIONS, path, week=WEEK)
    converted = convbin(path, "rtcm3", "-tr", "2021/12/21", "00:00:00")[0]
    ours, theirs = by_band(log), by_band(read_as(OBSERVATIONS, converted))
    assert ours.keys() == theirs.keys()
    assert list(log.signals) == ["G", "R", "E", "C"]
    ours, theirs = np.array([ours[key] for key in theirs]), np.array(list(theirs.values()))
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3], rtol=0, atol=0.00051)
    np.testing.assert_allclose(ours[:, 3], theirs[:, 3], atol=0.13)
    assert any("tells no channel" in warning for warning in notes.warnings) == (level in (4, 6))
    original = read_as(OBSERVATIONS, data / RINEX).receiver
    assert log.receiver.antenna_type == original.antenna_type
    assert log.receiver.antenna_offset_enu_m == pytest.approx(original.antenna_offset_enu_m)


def test_the_week_is_asked_for_or_taken_from_other_files(data, saved, read_as, notes):
    path = saved(encoded(data / RINEX, 7, epochs=1))
    with pytest.raises(InputError, match=r"time\.week"):
        read_as(OBSERVATIONS, path)
    navigation = data / "formats/cbw10010.21n.gz"  # of Friday in week 2138, nearest to the next Tuesday
    log = read_rover(GnssConfig(observations=path, navigation=navigation), notes)
    assert divmod(log.time_ns[0] // 10**9, 604_800) == (2139, 2 * 86_400)


def test_ephemerides_date_themselves_and_are_those_of_rtklib(data, read_as, convbin):
    path = data / "formats/RTCM3EPH01.dat"
    ours = read_as(NAVIGATION, path)
    theirs = read_as(NAVIGATION, convbin(path, "rtcm3", "-tr", "2019/02/06", "17:00:00")[1])
    for own, judged, name in ((ours.kepler, theirs.kepler, "sqrt_a"), (ours.glonass, theirs.glonass, "af0")):
        values = dict(zip(zip(own.satellite, own.toe_ns, strict=True), getattr(own, name), strict=True))
        same = [values[key] for key in zip(judged.satellite, judged.toe_ns, strict=True)]
        assert len(same) > 5
        np.testing.assert_allclose(same, getattr(judged, name), rtol=1e-10)


def test_damage(data, survives_damage, read_as):
    for level in (4, 7):
        payloads = list(payloads_in(encoded(data / RINEX, level, epochs=1)))
        survives_damage(payloads, lambda path: read_as(OBSERVATIONS, path, week=WEEK), frame=frame)
    payloads = {
        each[:2]: each for each in payloads_in((data / "formats/RTCM3EPH01.dat").read_bytes()) if each
    }
    one_each = list({int.from_bytes(start) >> 4: each for start, each in payloads.items()}.values())
    survives_damage(one_each, lambda path: read_as(NAVIGATION, path), frame=frame, rounds=80)
