"""Orbits, clocks, antennas, biases and navigation: real files, written files and damaged files."""

from dataclasses import fields

import numpy as np
import pytest

from navfusion.formats.antex import read_antex, write_antex
from navfusion.formats.bias_sinex import write_bias_sinex
from navfusion.formats.biases import read_biases
from navfusion.formats.files import read_bytes
from navfusion.formats.ifcb import write_ifcb
from navfusion.formats.rinex_clock import read_clocks, write_rinex_clock
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.sp3 import read_sp3, write_sp3
from navfusion.geodesy.time import from_calendar, from_datetime64
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.precise import PreciseOrbits
from navfusion.records.errors import InputError
from navfusion.records.satellites import satellite_name

WIDE_SP3 = "nist/WUM0MGXFIN_20230010000_01D_05M_ORB.SP3.gz"


def use_navigation(paths, notes):
    navigation = read_navigation(paths, notes)
    for table in (navigation.kepler, navigation.glonass):
        BroadcastOrbits(navigation).states(table.satellite, table.toe_ns + 10**11)


def use_orbits(paths, notes):
    orbits = read_sp3(paths, notes)
    PreciseOrbits(orbits).states(orbits.satellite, orbits.time_ns + 10**11)


def use_antennas(paths, notes):
    antennas = read_antex(paths, notes)
    return [dict(antenna.patterns) for antenna in antennas.satellites + antennas.receivers]


FILES = [
    (use_navigation, "formats/KMS300DNK_R_20221591000_01H_MN.rnx.gz"),
    (use_navigation, "aira-ssr/igsrts_brdc.nav.gz"),
    (use_navigation, "formats/amel0010.21g"),
    (use_navigation, "formats/ceda2100.18e"),
    (use_orbits, "formats/emr08874.sp3"),
    (use_orbits, "formats/igr22340.sp3.Z"),
    (read_clocks, "f9p-static/COD0MGXFIN_20261210000_01D_30S_CLK.CLK.gz"),
    (read_clocks, "formats/Exple_analysis_1_304.clk"),
    (use_antennas, "formats/igs14_small.atx.gz"),
    (use_antennas, "formats/TROSAR25.R4__LEIT_2020_09_23.atx"),
    (read_biases, "formats/CODE.BIA"),
    (read_biases, "formats/CAS0MGXRAP_20190870000_01D_01D_DCB.BSX"),
    (read_biases, "formats/P1C1_RINEX.DCB"),
    (read_biases, "formats/jplg0010.17i.gz"),
    (read_biases, "bjfs/ifcb_2020001.gz"),
]


def assert_same(one, other, tolerance):
    for field in fields(one):
        first, second = getattr(one, field.name), getattr(other, field.name)
        if first.dtype.kind == "f":
            np.testing.assert_allclose(first, second, rtol=0, atol=tolerance)
        else:
            np.testing.assert_array_equal(first, second)


def in_order(table):
    return table.take(np.lexsort((table.satellite, table.time_ns)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [WIDE_SP3, "formats/ESA0OPSRAP_20232390000_01D_15M_ORB.SP3.gz"])
def test_georinex_reads_the_same_orbits_from_the_file_and_from_our_copy(data, tmp_path, notes, name):
    import georinex

    orbits = read_sp3([data / name], notes)
    write_sp3(tmp_path / "copy.sp3", orbits)
    assert_same(in_order(orbits), read_sp3([tmp_path / "copy.sp3"], notes), 1e-13)
    for path in (data / name, tmp_path / "copy.sp3"):
        theirs = georinex.load_sp3(path, None)
        epoch = np.searchsorted(from_datetime64(theirs.time.values), orbits.time_ns)
        column = {name: k for k, name in enumerate(theirs.sv.values)}
        place = [column[satellite_name(satellite)] for satellite in orbits.satellite]
        assert np.abs(1e3 * theirs.position.values[epoch, place] - orbits.position_e).max() < 1e-6


def test_clocks_of_version_3_04(data, notes):
    clocks = read_clocks([data / "formats/Exple_analysis_1_304.clk"], notes)
    assert (clocks.satellite[0], clocks.time_ns[0]) == (16, from_calendar(1994, 7, 14, 20, 59))
    assert clocks.clock_s[0] == pytest.approx(-0.123456789012, rel=1e-14)


def test_written_clocks_and_biases_read_back(data, tmp_path, notes):
    path, clocks = tmp_path / "copy", read_clocks([data / "formats/COD20352.CLK"], notes)
    write_rinex_clock(path, clocks)
    assert_same(in_order(clocks), read_clocks([path], notes), 1e-16)

    biases = read_biases([data / "formats/CODE.BIA", data / "bjfs/ifcb_2020001.gz"], notes)
    absolute, varying = biases.observables, biases.inter_frequency.take(slice(500))
    write_bias_sinex(path, absolute)
    ordered = absolute.take(np.lexsort((absolute.observable, absolute.satellite)))
    assert_same(ordered, read_biases([path], notes).observables, 1e-5)
    write_ifcb(path, varying, np.zeros(500), np.ones(500, int))
    assert_same(varying, read_biases([path], notes).inter_frequency, 1e-9)


def test_written_antennas_read_back(data, tmp_path, notes):
    given = read_antex([data / "f9p-static/igs20_iflc_trim.atx.gz"], notes)
    write_antex(tmp_path / "copy", given)
    copy = read_antex([tmp_path / "copy"], notes)
    for one, other in zip(given.satellites + given.receivers, copy.satellites + copy.receivers, strict=True):
        assert (one.type, one.serial, one.satellite) == (other.type, other.serial, other.satellite)
        assert one.valid_ns == other.valid_ns
        for key, pattern in one.patterns.items():
            np.testing.assert_equal(vars(pattern), vars(other.patterns[key]))


@pytest.mark.parametrize(
    ("use", "name", "line", "column"),
    [
        (use_orbits, "formats/emr08874.sp3", 30, 10),
        (read_clocks, "formats/COD21925.CLK_05S", -1, 45),
        (use_navigation, "formats/ab422100.18n", 20, 30),
        (read_biases, "formats/CODE.BIA", -5, 88),
    ],
)
def test_a_damaged_number_is_named_by_its_line(data, tmp_path, notes, use, name, line, column):
    lines = read_bytes(data / name).splitlines()
    lines[line] = lines[line][:column] + b"?" + lines[line][column + 1 :]
    (tmp_path / "file").write_bytes(b"\n".join(lines))
    with pytest.raises(InputError, match=f"file, line {line % len(lines) + 1}: .* is not a number"):
        use([tmp_path / "file"], notes)


@pytest.mark.parametrize("use", [use_navigation, use_orbits, read_clocks, use_antennas, read_biases])
def test_a_file_of_another_kind_is_refused(data, notes, use):
    with pytest.raises(InputError, match=r"line 1: this is no .* Check `gnss\."):
        use([data / "formats/AJAC3550.21O"], notes)


@pytest.mark.parametrize("missing", [3, 10, 20, 40])
def test_a_cut_last_line_is_dropped_with_a_warning(data, tmp_path, notes, missing):
    whole = read_bytes(data / "formats/igr22340.sp3.Z")
    end = whole.index(b"\nPG05", 50_000) + 61
    for name, content in (("whole", whole[:end]), ("cut", whole[: end - missing])):
        (tmp_path / name).write_bytes(content)
    assert len(read_sp3([tmp_path / "cut"], notes)) == len(read_sp3([tmp_path / "whole"], notes)) - 1
    assert "cut off" in notes.warnings[0]


def mutated(content, rng):
    lines = content.splitlines(keepends=True)
    for _ in range(rng.integers(1, 4)):
        k, kind = rng.integers(len(lines)), rng.integers(6)
        at = rng.integers(len(lines[k]) + 1)
        if kind == 0:
            lines = [*lines[:k], lines[k][:at]]
        elif kind == 1:
            lines[k] = lines[k][:at] + b"\n"
        elif kind == 2:
            lines[k] = lines[rng.integers(len(lines))]
        else:
            patch = [b"9", b"-", b" ", b"E99", b"\xff", b"0", b"    ", b"\0"][rng.integers(8)]
            lines[k] = lines[k][:at] + patch + lines[k][at + len(patch) :]
    return b"".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("use", "name"), FILES)
def test_mutations_give_a_result_or_an_input_error(data, tmp_path, notes, use, name):
    use([data / name], notes)
    content, rng, refused = read_bytes(data / name)[:40_000], np.random.default_rng(7), 0
    for _ in range(60):
        (tmp_path / "file").write_bytes(mutated(content, rng))
        try:
            use([tmp_path / "file"], notes)
        except InputError:
            refused += 1
    assert refused < 60
