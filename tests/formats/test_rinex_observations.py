import warnings

import numpy as np
import pytest

from navfusion.formats.files import read_bytes
from navfusion.formats.kinds import OBSERVATIONS
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.time import SECOND_NS, from_calendar, from_datetime64
from navfusion.records.errors import InputError
from navfusion.records.observations import HALF_CYCLE_DOUBT, LOSS_OF_LOCK
from navfusion.records.satellites import satellite_index, satellite_name

NOON_NS = from_calendar(2021, 12, 21, 12)


def header(*extra):
    lines = [
        ("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        ("TEST", "MARKER NAME"),
        ("123                 TRM57971.00     NONE", "ANT # / TYPE"),
        ("        1.5000        0.1000        0.2000", "ANTENNA: DELTA H/E/N"),
        ("G    3 C1C L1C D1C", "SYS / # / OBS TYPES"),
        ("  1 R05 -3", "GLONASS SLOT / FRQ #"),
        *extra,
        ("", "END OF HEADER"),
    ]
    return "".join(f"{content:60}{label}\n" for content, label in lines)


def epoch(second, *records, flag=0):
    return f"> 2021 12 21 12 00{second:11.7f}  {flag}{len(records):3}\n" + "".join(f"{r}\n" for r in records)


def record(name="G05", code=20_000_000.125, phase=105_000_000.25, lock=" "):
    return f"{name}{code:14.3f}  {phase:14.3f}{lock} {-1234.5:14.3f}"


def values_of(observations, kind):
    tables = (observations.code_m, observations.phase_cycles, observations.doppler_hz, observations.cn0_dbhz)
    return tables["CLDS".index(kind)]


@pytest.mark.parametrize(
    ("name", "observables"),
    [
        ("ACOR00ESP_R_20213550000_01D_30S_MO.rnx", None),
        ("P43300USA_R_20190012056_17M_15S_MO.crx.bz2", None),
        ("AJAC3550.21O", {"C1": "C1C", "L1": "L1C", "P2": "C2W", "L2": "L2W", "S2": "S2W", "L5": "L5X"}),
        ("ab430140.18o.zip", {"C1": "C1C", "P1": "C1W", "L1": "L1C", "C2": "C2X", "P2": "C2W"}),
        ("ac660270.18o.Z", {"C1": "C1C", "L1": "L1C", "L2": "L2W", "S1": "S1C"}),
    ],
)
def test_values_equal_those_of_georinex(data, saved, notes, name, observables):
    import georinex

    ours = read_observations([data / "formats" / name], notes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plain = saved(read_bytes(data / "formats" / name), "plain.rnx")
        times = georinex.gettime(plain)
        theirs = georinex.load(
            plain, use=set("G" if observables else "GREC"), tlim=times[:4][[0, -1]].tolist()
        )
    compared = 0
    for their_name, observable in (observables or {name: name for name in theirs.data_vars}).items():
        table = theirs[their_name].values
        for row, column in np.argwhere(np.nan_to_num(table) != 0):
            satellite, time_ns = str(theirs.sv.values[column]), from_datetime64(theirs.time.values[row])
            (own,) = np.flatnonzero(
                (ours.time_ns == time_ns) & (ours.satellite == satellite_index(satellite))
            )
            signal = ours.signals[satellite[0]].index(observable[1:])
            assert values_of(ours, observable[0])[own, signal] == table[row, column]
            compared += 1
    assert compared > 50


@pytest.mark.parametrize(
    "name", ["KMS300DNK_R_20221591000_01H_30S_MO.crx", "GEOP092I.24o.gz", "npaz3550.21o"]
)
def test_times_satellites_and_code_equal_those_of_rtklib(data, saved, notes, name):
    import pyrtklib

    ours, theirs = read_observations([data / "formats" / name], notes), pyrtklib.obs_t()
    plain = saved(read_bytes(data / "formats" / name), "plain.obs")
    assert pyrtklib.readrnx(str(plain), 1, "", theirs, pyrtklib.nav_t(), pyrtklib.sta_t()) == 1
    rows = [row for row in (theirs.data[k] for k in range(theirs.n)) if row.sat <= 32 and row.P[0]]
    assert len(rows) > 100
    for row in rows:
        time_ns = (row.time.time - 315_964_800) * SECOND_NS + round(row.time.sec * SECOND_NS)
        (own,) = np.flatnonzero((np.abs(ours.time_ns - time_ns) < 2) & (ours.satellite == row.sat))
        assert row.P[0] in ours.code_m[own]


@pytest.mark.parametrize(
    "names",
    [
        ("ACOR00ESP_R_20213550000_01D_30S_MO.crx", "ACOR00ESP_R_20213550000_01D_30S_MO.rnx"),
        ("AJAC3550.21D", "AJAC3550.21O"),
        ("npaz3550.21d", "npaz3550.21o"),
    ],
)
def test_compact_rinex_gives_the_plain_file(data, notes, names):
    compact, plain = (read_observations([data / "formats" / name], notes) for name in names)
    np.testing.assert_array_equal(compact.time_ns, plain.time_ns)
    np.testing.assert_array_equal(compact.phase_cycles, plain.phase_cycles)


def test_header_flags_and_zeros(saved, notes):
    records = record("G07", phase=0), record("G05", lock="1"), record("G09", lock="6"), record("S23")
    shift = ("G L1C  0.25000", "SYS / PHASE SHIFT")
    observations = read_observations([saved(header(shift) + epoch(0, *records))], notes)
    assert [satellite_name(satellite) for satellite in observations.satellite] == ["G05", "G07", "G09"]
    np.testing.assert_array_equal(observations.phase_cycles[:, 0], [105_000_000.25, np.nan, 105_000_000.25])
    assert observations.flags[:, 0].tolist() == [LOSS_OF_LOCK, 0, HALF_CYCLE_DOUBT]
    assert observations.receiver.antenna_type == "TRM57971.00     NONE"
    assert observations.receiver.antenna_offset_enu_m == (0.1, 0.2, 1.5)
    assert observations.glonass_channels == {satellite_index("R05"): -3}
    assert notes.counts["observations"]["skipped: records of SBAS"] == 1


@pytest.mark.parametrize(("system", "behind_s"), [("GPS", 0), ("GLO", 18), ("BDT", 14)])
def test_time_systems(saved, notes, system, behind_s):
    text = header((f"{'':48}{system}", "TIME OF FIRST OBS")) + epoch(0.0000001, record())
    assert read_observations([saved(text)], notes).time_ns[0] == NOON_NS + behind_s * SECOND_NS + 100


def test_an_event_may_change_the_types_and_a_power_failure_loses_lock(saved, notes):
    event = epoch(0.5, f"{'G    2 L1C C1C':60}SYS / # / OBS TYPES", flag=4)
    text = header() + epoch(0, record()) + event + epoch(1, record(code=7, phase=8), flag=1)
    observations = read_observations([saved(text)], notes)
    assert (observations.code_m[1, 0], observations.phase_cycles[1, 0]) == (8, 7)
    assert observations.flags[:, 0].tolist() == [0, LOSS_OF_LOCK]


def test_files_merge_in_any_order_and_overlaps_count_once(saved, notes):
    later = saved(header() + epoch(1, record()) + epoch(2, record()), "b")
    earlier = saved(header() + epoch(0, record()) + epoch(1, record()), "a")
    assert ((read_observations([later, earlier], notes).time_ns - NOON_NS) / SECOND_NS).tolist() == [0, 1, 2]
    assert notes.counts["observations"]["dropped: repeated epoch"] == 1


@pytest.mark.parametrize("cut", [8, 60, 110])
def test_a_cut_epoch_is_dropped_with_a_warning(saved, notes, cut):
    text = header() + epoch(0, record()) + epoch(1, record(), record("G07"))[:-cut]
    assert len(read_observations([saved(text)], notes)) == 1
    assert "cut short" in notes.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("000.125", "0x0.125", "line 9: '200000x0.125' in columns 4 to 17"),
        ("2021 12 21", "2021 11 31", "line 8: .* is no date"),
        ("OBSERVATION DATA", "NAVIGATION DATA ", "line 1: this is no RINEX observation file"),
        ("G    3", "G    4", "line 5: 4 observation types are announced"),
    ],
)
def test_refusals_name_the_line(saved, notes, old, new, message):
    with pytest.raises(InputError, match=message):
        read_observations([saved((header() + epoch(0, record())).replace(old, new))], notes)


def test_damaged_rinex_3(survives_damage, notes):
    event = epoch(0.5, f"{'G   10  1 C1C':60}SYS / SCALE FACTOR", flag=4)
    text = header() + epoch(0, record(), record("G07")) + event + epoch(1, record(), record("G07"))
    survives_damage(text, lambda path: read_observations([path], notes), rounds=600)


def test_damaged_rinex_2(data, survives_damage, notes):
    survives_damage(
        read_bytes(data / "formats" / "AJAC3550.21O"), lambda path: read_observations([path], notes)
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved(data, saved, read_as, encoding):
    path = data / "formats/AJAC3550.21O"
    edited = saved(path.read_text("latin-1").replace("\n", "\r\n").encode(encoding))
    np.testing.assert_array_equal(read_as(OBSERVATIONS, edited).code_m, read_as(OBSERVATIONS, path).code_m)
