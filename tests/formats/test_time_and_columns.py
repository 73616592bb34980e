import numpy as np
import pytest

from navfusion.engine.config import CameraConfig, OdometerConfig, TimeConfig
from navfusion.engine.run_file import load_run_file
from navfusion.engine.sources import read_fixes, read_odometer, read_reference, read_tracks, stamps_of
from navfusion.formats.registry import identify
from navfusion.formats.tracks import write_tracks
from navfusion.geodesy.time import from_week
from navfusion.records.camera import Tracks
from navfusion.records.errors import InputError

MOMENT_NS = int(from_week(2158, 95593.25))  # Inertial Explorer gives Unix time 1621218775.25 for it
TIMES = [
    ("95593.25", {"week": 2158}),
    ("95575.25", {"week": 2158, "scale": "utc"}),
    ("95593.25", {"format": "week_and_seconds"}),
    ("1621218775.25", {"format": "unix_s"}),
    ("1621218793.25", {"format": "unix_s", "scale": "gps"}),
    ("1621218775250", {"format": "unix_ms"}),
    ("1.62121877525e15", {"format": "unix_us"}),
    ("1621218775250000000", {"format": "unix_ns"}),
    ("2021-05-17T02:32:55.25Z", {"format": "iso"}),
    ("2021-05-16 21:02:55.250-05:30", {"format": "iso"}),
    ("2021/5/17 2:33:14.25", {"format": "iso", "scale": "gps", "offset_s": -1}),
]


def odometer(path, notes, **keys):
    return read_odometer(OdometerConfig(file=path, **keys), MOMENT_NS, notes)


@pytest.mark.parametrize(("cell", "time"), TIMES)
def test_each_way_to_tell_the_time(saved, notes, cell, time):
    assert odometer(saved(f"week,time,speed\n2158,{cell},1\n"), notes, time=time).time_ns.tolist() == [
        MOMENT_NS
    ]


@pytest.mark.parametrize(("cell", "time"), TIMES)
def test_the_format_is_inferred_and_saved_tracks_keep_it(saved, notes, cell, time):
    tracks, path = Tracks(np.array([MOMENT_NS + 1000]), np.array([1]), np.ones((1, 2))), saved("")
    write_tracks(path, tracks, 2158, stamps_of(TimeConfig(**time)))
    again = read_tracks(CameraConfig(tracks=path, calibration=path, time=time), None, notes)
    assert again.time_ns == tracks.time_ns
    assert identify(path).holds["camera.tracks"]["time"]["format"] == TimeConfig(**time).format


@pytest.mark.parametrize(
    ("cell", "given", "message"),
    [
        ("1621218775250", "unix_s", "Set time.format to unix_ms"),
        ("95593", "unix_ns", "Set time.format to seconds_of_week"),
        ("2021-05-17T02:32:55", "seconds_of_week", "time.format to iso"),
        ("05/06/2021 02:32:55", "iso", "line 2: time is '05/06/2021 02:32:55', which is no date"),
        ("2021-02-30T02:32:55", "iso", "no date"),
    ],
)
def test_a_wrong_format_is_named(saved, notes, cell, given, message):
    with pytest.raises(InputError, match=message):
        odometer(saved(f"time,speed\n{cell},1\n"), notes, time={"format": given})


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Stamp [s],speed,Wheel Speed\n1.5,9,2.5\n", {"time": "stamp [s]", "speed": "Wheel speed"}),
        ("%time,field.v\n1.5,-2.5\n", {"time": "%time", "speed": "-field.v"}),
        ("time,v\n1.5,2.5\n", {"speed": 2}),
        ("speed,time\n1.5,2.5\n", {"speed": "time", "time": "speed"}),
        ("-2.5 x 1.5\n", {"time": 3, "speed": -1}),
        ("Drive 7, 2021\nt;v\n1,5;2,5\n", {"time": 1, "speed": 2}),
        ("1,5 2,5\n", {"time": 1, "speed": 2}),
    ],
)
def test_columns_by_name_or_number(saved, notes, text, columns):
    log = odometer(saved(text), notes, columns=columns)
    assert [*log.time_ns, *log.speed_mps] == [from_week(2158, 1.5), 2.5]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"sped": "v"}, "has the key 'sped'. Its keys here are time, speed"),
        ({"speed": "w"}, "no column w in 'time,v'"),
        ({"speed": 0}, "Numbers start at 1"),
        ({"speed": 3}, "fits no single column"),
        ({"speed": 1}, "fits no single column"),
        ({"time": 1, "speed": 3}, "no row of 3 values"),
    ],
)
def test_a_wrong_mapping_is_named(saved, notes, columns, message):
    with pytest.raises(InputError, match=message):
        odometer(saved("time,v\n1.5,2.5\n"), notes, columns=columns)


def test_any_table_serves_as_fixes_and_as_a_reference(saved, notes):
    path = saved("utc,sow,lat,lon,h,acc\n2021-05-17T02:32:55Z,95593.25,22.3,114.2,3.5,0.5\n")
    place = {"lat_deg": "lat", "lon_deg": "lon", "height_m": "h"}
    gnss = {"time": {"format": "iso", "offset_s": 0.25}, "columns": place | {"time": "utc", "sd_n_m": "acc"}}
    reference = {"file": path, "columns": place | {"time": "sow"}}
    config = load_run_file({"gnss": {"mode": "fixes", "fixes": path, **gnss}, "reference": reference})
    fixes, rows = read_fixes(config, notes), read_reference(config, notes)
    assert fixes.time_ns == rows.time_ns == MOMENT_NS
    assert fixes.position_sd_n[0, 0] == 0.5
    assert hash(config) == hash(load_run_file(config))


@pytest.mark.parametrize(("cell", "time"), TIMES[2::3])
def test_damage(survives_damage, notes, cell, time):
    survives_damage(
        f"week,time,speed\n2158,{cell},1\n2158,{cell},2\n", lambda p: odometer(p, notes, time=time)
    )
    columns = {"time": 2, "speed": -3} | ({"week": 1} if "week" in time["format"] else {})
    survives_damage(
        f"2158;{cell};1\n2158;{cell};2\n", lambda p: odometer(p, notes, time=time, columns=columns), 50
    )
