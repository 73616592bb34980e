import gzip

import numpy as np
import pytest

from benchmarks import cssrlib_values
from navfusion.formats.corrections import clas, l6, read_corrections
from navfusion.formats.corrections.bits import UnreadableError
from navfusion.formats.corrections.recording import Recording
from navfusion.geodesy.time import from_week
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

NEAR_NS = int(from_week(2176, 280_800))
SAMPLES = {
    "clas": "kamakura-drive/2021265G.l6",
    "rtcm": "aira-ssr/igsrts_ssr.rtcm3",
    "b2b": "b2b/223v_bdsb2b.txt.gz",
}


@pytest.fixture
def decoded(data, tmp_path, notes):
    def decode(*contents, grids=(data / "tables/clas_grid.def",), near_ns=NEAR_NS, span_ns=None):
        paths = [tmp_path / f"stream{k}" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return read_corrections(paths, grids, near_ns, notes, span_ns)

    return decode


def sample(data, name, size=30_000):
    content = (data / SAMPLES[name]).read_bytes()
    return (gzip.decompress(content) if name == "b2b" else content)[:size]


def invented(values, truth):
    known = {key: numbers for key, numbers in values.items() if not np.isnan(numbers[0])}
    return cssrlib_values.differing(known, {key: truth.get(key, ()) for key in known})


def test_every_clas_value_agrees_with_cssrlib(data, decoded):
    ours = cssrlib_values.ours(decoded(sample(data, "clas")))
    assert len(ours) > 3000
    assert not cssrlib_values.differing(ours, cssrlib_values.of_clas(sample(data, "clas"), 2176))


@pytest.mark.parametrize("day", ["223v", "233h"])
def test_every_b2b_value_agrees_with_cssrlib(data, decoded, day):
    lines = cssrlib_values.b2b_lines(data / f"b2b/{day}_bdsb2b.txt.gz")[:300]
    ours = cssrlib_values.ours(decoded(b"\n".join(lines)))
    assert len(ours) > 3000
    assert not cssrlib_values.differing(ours, cssrlib_values.of_b2b(lines))


def test_b2b_follows_a_main_sender_and_turns_to_another_when_they_fall_silent(data, decoded):
    lines = sample(data, "b2b", 200_000).splitlines()[:-1]
    half = len(lines) // 2
    assert len(set(decoded(b"\n".join(lines)).satellites.clocks.solution)) == 1
    only_c62 = [line for line in lines[half:] if line.split()[2] == b"62"]
    assert len(set(decoded(b"\n".join(lines[:half] + only_c62)).satellites.clocks.solution)) == 2


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("seed", range(6))
def test_damage_is_counted_and_never_becomes_a_value(data, decoded, notes, name, seed):
    sound = sample(data, name, 60_000 if name == "b2b" else 20_000)
    content, random = bytearray(sound), np.random.default_rng(seed)
    for place in random.integers(1000, len(content) - 1000, 8):
        content[place : place + random.choice([0, 1, 1, 300])] = random.bytes(random.choice([0, 1, 1, 40]))
    values = cssrlib_values.ours(decoded(bytes(content)))
    assert any("damaged" in what for what in notes.counts["corrections"])
    truth = cssrlib_values.ours(decoded(sound))
    assert len(values) > 0.1 * len(truth)
    assert not invented(values, truth)


def test_a_lost_l6_frame_does_not_shift_the_rest_of_its_subframe(data, decoded, notes):
    sound = sample(data, "clas")
    values = cssrlib_values.ours(decoded(sound[: 32 * 250] + sound[33 * 250 :]))
    truth = cssrlib_values.ours(decoded(sound))
    assert notes.counts["corrections"]["CLAS subframes cut short: a frame is missing"] == 1
    assert len(values) < len(truth)
    assert not invented(values, truth)


def test_any_bits_in_a_sound_subframe_are_decoded_or_refused(data):
    recording = Recording([], [sample(data, "clas", 7500)], [], NEAR_NS, None, Notes())
    random, refused = np.random.default_rng(2), 0
    for _ in range(40):
        stream = clas._Stream(recording, NEAR_NS)
        for subframe in l6.clas_subframes(recording):
            subframe.bits[random.integers(0, 3000, 3)] ^= 1
            try:
                stream.read(subframe)
            except UnreadableError:
                refused += 1
        stream.rows.finished(clas.SERVICE)
    assert 0 < refused < 240


def test_files_continue_one_another(data, decoded):
    content = sample(data, "clas")
    whole, parts = decoded(content), decoded(content[:10_100], content[10_100:])
    assert not cssrlib_values.differing(cssrlib_values.ours(whole), cssrlib_values.ours(parts))


def test_a_stream_of_another_time_is_named(data, decoded, notes):
    later_ns = int(from_week(2176, 300_000))
    assert decoded(sample(data, "clas"), span_ns=(later_ns, later_ns)).satellites is None
    assert "holds no correction for the time of this log" in notes.warnings[0]


def test_clas_without_its_grid_warns_and_keeps_orbits(data, decoded, notes):
    corrections = decoded(sample(data, "clas"), grids=())
    assert corrections.atmosphere is None
    assert len(corrections.satellites.orbits)
    assert "gnss.correction_grid" in notes.warnings[0]


def test_wrong_files_are_refused_by_name(data, decoded, tmp_path):
    with pytest.raises(InputError, match="stream0: is in none of these formats"):
        decoded(b"     3.04           OBSERVATION DATA")
    with pytest.raises(InputError, match=r"stream1.*two services cannot be mixed"):
        decoded(sample(data, "clas"), sample(data, "rtcm"))
    (tmp_path / "grid").write_text("heading\n1 1 35.0 139.0 0\n1 2 north 139.0 0\n")
    with pytest.raises(InputError, match="grid, line 3"):
        decoded(sample(data, "clas"), grids=[tmp_path / "grid"])
