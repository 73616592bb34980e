import io
import random
import struct
from dataclasses import fields

import numpy as np
import pytest
import pyubx2
from pynmeagps import NMEAReader

import navfusion
from navfusion.formats.kinds import FIXES, NAVIGATION, OBSERVATIONS
from navfusion.formats.ubx_frames import RAWX, SFRBX, messages_in
from navfusion.geodesy.frames import to_geodetic
from navfusion.records.errors import InputError
from navfusion.records.observations import LOSS_OF_LOCK
from navfusion.records.satellites import satellite_index

WEEK, SECOND = 2381, 408_600


@pytest.fixture
def walk(data):
    return data / "boulder-walk"


def frame(message):
    body = message[:2] + struct.pack("<H", max(len(message) - 2, 0)) + message[2:]
    return b"\xb5\x62" + body + pyubx2.calc_checksum(body)


def rawx(second, lock_ms=5000, status=7, gnss=0, channel=0):
    measurement = struct.pack("<ddf4BH6B", 2e7, 1e8, 5, gnss, 7, 0, channel, lock_ms, 40, 1, 1, 1, status, 0)
    return RAWX + struct.pack("<dHbBBB2x", second, WEEK, 18, 1, 1, 1) + measurement


def assert_same_ephemerides(ours, theirs, but=()):
    keys = list(zip(ours.satellite, ours.toe_ns, getattr(ours, "message", ours.satellite), strict=True))
    wanted = zip(theirs.satellite, theirs.toe_ns, getattr(theirs, "message", theirs.satellite), strict=True)
    ours = ours.take([keys.index(key) for key in wanted])
    assert len(ours)
    for name in {field.name for field in fields(ours)} - set(but):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-10, err_msg=name)


def test_observations_are_those_of_rtklib(walk, read_as, by_band, notes):
    ours, theirs = (by_band(read_as(OBSERVATIONS, walk / name)) for name in ("rover.ubx", "rover.rnx.gz"))
    assert {band for _, _, band in ours.keys() - theirs.keys()} == {"1"}  # the converter left out B1C
    ours, theirs = np.array([ours[key] for key in theirs]), np.array(list(theirs.values()))
    assert np.nanmax(np.abs(ours - theirs)[:, :4]) < 0.00051
    assert np.isfinite(ours[np.isfinite(theirs)]).all()
    assert np.mean((ours[:, 4] != theirs[:, 4])[np.isfinite(theirs[:, 1])]) < 0.001
    assert not notes.warnings


def test_ephemerides_are_those_of_rtklib(walk, read_as):
    ours, theirs = (read_as(NAVIGATION, walk / name).kepler for name in ("rover.ubx", "broadcast.rnx.gz"))
    assert_same_ephemerides(ours, theirs, but=["iode"])  # for BDS, RTKLIB makes one up


def test_the_log_gives_the_solution_of_its_rinex(walk):
    short = ["imu=null", "reference=null", "span.end_sow=408670", "output.smoothed=false"]
    own = ["gnss.observations=rover.ubx", "gnss.navigation=rover.ubx"]
    rinex, ubx = (navfusion.run(walk / "run.yaml", overrides=short + more).forward for more in ([], own))
    for name, metres in (("lat_deg", 111e3), ("lon_deg", 85e3), ("height_m", 1)):
        assert np.abs(rinex[name] - ubx[name]).max() * metres < 0.2


def sfrbx(gnss, number, words, signal=0, channel=0):
    return SFRBX + struct.pack(
        f"<8B{len(words)}I", gnss, number, signal, channel, len(words), 0, 2, 0, *words
    )


def page(rng, size, **placed):
    """Random bits, but for `at12="0101"` and the like."""
    bits = [rng.choice("01") for _ in range(size)]
    for at, digits in placed.items():
        bits[int(at[2:]) : int(at[2:]) + len(digits)] = digits
    return "".join(bits)


def bds_geostationary(rng):
    """Bit numbers are those of the ICD's figures, with parity."""
    toe = f"{(SECOND - 600) // 8:017b}"
    own = {
        1: {"at64": f"{WEEK - 1356:013b}", "at77": toe[:5], "at90": toe[5:]},
        6: {"at76": "110010"},
        7: {"at80": toe[:2], "at90": toe[2:]},
    }
    for number in range(1, 11):
        second = f"{SECOND + 3 * number:020b}"
        head = {"at0": "11100010010", "at15": "001" + second[:8], "at30": second[8:] + f"{number:04b}"}
        bits = page(rng, 300, **head, **own.get(number, {}))
        yield sfrbx(3, 3, [int(bits[at : at + 30], 2) for at in range(0, 300, 30)], signal=1)


def qzss_and_gps(rng):
    toe, head = f"{SECOND // 16:016b}", {"at0": "10001011", "at24": f"{SECOND // 6:017b}"}
    own = {
        1: {"at48": f"{WEEK % 1024:010b}", "at168": "01010101", "at176": toe},
        2: {"at48": "01010101", "at184": "1100", "at216": toe},
        3: {"at216": "01010101"},
        4: {"at48": "01111000"},
    }
    for gnss, subframes in ((5, (1, 2, 3)), (0, (1, 2, 3, 4))):
        for number in subframes:
            bits = page(rng, 240, **head, at43=f"{number:03b}", **own[number])
            yield sfrbx(gnss, 2, [int(bits[at : at + 24], 2) << 6 for at in range(0, 240, 24)])


def glonass(rng):
    """With the Hamming code of the ICD's section 4.7, which RTKLIB checks."""
    own = {1: {"at9": "101000111100"}, 2: {"at9": f"{83:07b}"}, 3: {}, 4: {"at70": "00101"}}
    places = [k for k in range(3, 85) if k & (k - 1)]
    for number in own:
        bits = page(rng, 77, at0=f"0{number:04b}", **own[number], **({"at51": "010"} if number < 4 else {}))
        check = np.bitwise_xor.reduce(
            [place for place, bit in zip(places, bits[::-1], strict=True) if bit == "1"]
        )
        bits += f"{(bits.count('1') + int(check).bit_count()) % 2}{check:07b}" + "0" * 11
        yield sfrbx(6, 5, [*(int(bits[at : at + 32], 2) for at in (0, 32, 64)), 0x10001], channel=8)


def made_up_pages():
    rng = random.Random(3)
    return [rawx(SECOND), *bds_geostationary(rng), *qzss_and_gps(rng), *glonass(rng), rawx(SECOND + 1)]


def test_rtklib_reads_the_same_from_messages_that_the_real_log_lacks(saved, read_as, convbin):
    path = saved(b"".join(map(frame, made_up_pages())), "pages.ubx")
    ours, theirs = read_as(NAVIGATION, path), read_as(NAVIGATION, convbin(path, "ubx")[1])
    assert sorted(theirs.kepler.satellite) == [satellite_index(name) for name in ("G02", "C03", "J02")]
    assert_same_ephemerides(ours.kepler, theirs.kepler)
    assert_same_ephemerides(ours.glonass, theirs.glonass, but=["delay_s"])  # RINEX 3.04 has no place for it
    assert ours.glonass_channels == theirs.glonass_channels == {satellite_index("R05"): 1}
    np.testing.assert_allclose(ours.klobuchar, theirs.klobuchar, rtol=1e-3)


def test_pages_of_two_issues_make_no_ephemeris(saved, read_as):
    first, second, third, *_ = qzss_and_gps(random.Random(1))
    other = third[:-4] + bytes(4)
    with pytest.raises(InputError, match="no complete ephemeris"):
        read_as(NAVIGATION, saved(b"".join(map(frame, [rawx(SECOND), first, second, other]))))


@pytest.mark.parametrize(
    ("later", "slipped"),
    [
        ([rawx(SECOND + 1, 6000)], False),
        ([rawx(SECOND + 1, 500)], True),
        ([rawx(SECOND + 60, 6000)], True),
        ([rawx(SECOND + 1, 6000, status=15)], True),
        ([rawx(SECOND + 1, 0, status=1), rawx(SECOND + 7, 6000)], True),
    ],
)
def test_loss_of_lock(saved, read_as, later, slipped):
    flags = read_as(OBSERVATIONS, saved(b"".join(map(frame, [rawx(SECOND), *later])))).flags[:, 0]
    assert flags[[0, -1]].tolist() == [0, LOSS_OF_LOCK * slipped]


def test_fixes_agree_with_the_sentences_beside_them_and_with_pynmeagps(walk, saved, read_as):
    content = (walk / "rover.ubx").read_bytes()[:200_000]
    lines = [b"$GN" + line.partition(b"\n")[0] + b"\n" for line in content.split(b"$GN")[1:-1]]
    binary, text = read_as(FIXES, saved(content)), read_as(FIXES, saved(b"".join(lines), "log.nmea"))
    binary = binary.take(slice(len(text)))
    assert np.abs(binary.time_ns - text.time_ns).max() < 6e6
    assert np.abs(binary.position_e - text.position_e).max() < 0.11  # GGA rounds two heights to 0.1 m
    assert binary.status.tolist() == text.status.tolist()
    judged = [
        (m.lat, m.lon, m.alt + m.sep) for _, m in NMEAReader(io.BytesIO(b"".join(lines))) if m.msgID == "GGA"
    ]
    np.testing.assert_allclose(
        to_geodetic(text.position_e) * [180 / np.pi, 180 / np.pi, 1], judged, atol=1e-8
    )


def test_a_log_that_is_cut_is_used_with_a_warning(saved, read_as, notes):
    content = b"".join(frame(rawx(SECOND + k, gnss=6, channel=3)) for k in range(4))
    log = read_as(OBSERVATIONS, saved(content[:-9]))
    assert len(log) == 3
    assert log.glonass_channels == {satellite_index("R07"): -4}
    assert "1 of 4 UBX frames" in notes.warnings[0]


@pytest.mark.parametrize("kind", [OBSERVATIONS, NAVIGATION, FIXES], ids=lambda kind: kind.key)
def test_damage(walk, survives_damage, read_as, kind):
    real = [name + payload for name, payload in messages_in((walk / "rover.ubx").read_bytes()[:12_000])]
    own = {OBSERVATIONS: b"\x02\x15", NAVIGATION: SFRBX, FIXES: b"\x01\x07"}[kind]
    payloads = [each for each in real if each.startswith(own)][:8] + made_up_pages() * (kind is NAVIGATION)
    survives_damage(payloads, lambda path: read_as(kind, path), frame=frame)
    survives_damage(b"".join(map(frame, payloads)), lambda path: read_as(kind, path), rounds=40)
