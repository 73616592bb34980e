import math

import numpy as np
import pytest

from navfusion.engine.config import ImuConfig, OdometerConfig
from navfusion.engine.sources import read_imu, read_odometer
from navfusion.formats.imu import write_imu
from navfusion.formats.odometer import write_odometer
from navfusion.formats.stamps import Stamps
from navfusion.geodesy.time import from_week, seconds_from_week
from navfusion.records.errors import InputError
from navfusion.records.sensors import ImuLog

WEEK = 2200
NEAR_NS = int(from_week(WEEK, 1000))


def imu_text(values="1,2,3,4,5,6", times=(10.0, 10.5, 11.0)):
    return "time,gx,gy,gz,ax,ay,az\n" + "".join(f"{time},{values}\n" for time in times)


def read(path, notes, axes="FRD", gyro="rad/s", accel="m/s^2"):
    return read_imu(ImuConfig(file=path, axes=axes, gyro_unit=gyro, accel_unit=accel), NEAR_NS, notes)


@pytest.mark.parametrize(
    ("stamps", "values", "seconds"),
    [
        (Stamps(), [604_799.5, 0.5], [-0.5, 0.5]),
        (Stamps(week=WEEK), [604_799.5, 0.5], [604_799.5, 604_800.5]),
        (Stamps(week=WEEK), [604_799.5, 604_800.5], [604_799.5, 604_800.5]),
        (Stamps(scale="utc"), [100.0], [118.0]),
        (Stamps(offset_s=-0.17), [100.0], [99.83]),
    ],
)
def test_stamps(stamps, values, seconds):
    assert seconds_from_week(stamps.of_seconds(np.array(values), NEAR_NS, None), WEEK).tolist() == seconds


@pytest.mark.parametrize(("axes", "gyro"), [("FLU", [1, -2, -3]), ("RFU", [2, 1, -3]), ("dfr", [2, 3, 1])])
def test_axes_become_forward_right_down(saved, notes, axes, gyro):
    assert read(saved(imu_text()), notes, axes).gyro_b_radps[1].tolist() == gyro


@pytest.mark.parametrize(
    ("axes", "message"), [("FRU", "left-handed.* it is FRD"), ("FFU", "one letter each")]
)
def test_impossible_axes(saved, notes, axes, message):
    with pytest.raises(InputError, match=message):
        read(saved(imu_text()), notes, axes)


@pytest.mark.parametrize(
    ("units", "gyro_radps", "accel_mps2"),
    [
        (("deg/s", "g"), math.radians(1), 4 * 9.80665),
        (("rad", "m/s"), 2, 8),
        (("deg", "m/s^2"), math.radians(2), 4),
    ],
)
def test_units_of_rates_and_increments(saved, notes, units, gyro_radps, accel_mps2):
    imu = read(saved(imu_text()), notes, "FRD", *units)
    assert imu.gyro_b_radps[:, 0] == pytest.approx(gyro_radps)
    assert imu.accel_b_mps2[:, 0] == pytest.approx(accel_mps2)


def test_a_row_holds_the_mean_rate_since_the_row_before(saved, notes):
    text = "time,gx,gy,gz,ax,ay,az\n1,0,0,0,0,0,0\n2,2,0,0,0,0,0\n3,6,0,0,0,0,0\n"
    assert read(saved(text), notes).gyro_b_radps[1:, 0].tolist() == [1, 4]


def test_repeated_and_reversed_stamps_are_mended_and_counted(saved, notes):
    imu = read(saved(imu_text(times=(1, 2, 2, 4, 3))), notes)
    assert seconds_from_week(imu.time_ns, WEEK).tolist() == [1, 2, 3, 4]
    assert (
        notes.counts["imu"]["dropped: repeated stamp"]
        == notes.counts["imu"]["repaired: stamp out of order"]
        == 1
    )


def test_unix_time_is_not_taken_for_seconds_of_week(saved, notes):
    with pytest.raises(InputError, match=r"line 2: time is 1700000000.* Set time.format to unix_s"):
        read(saved(imu_text(times=(1_700_000_000, 1_700_000_001))), notes)


def test_written_increments_give_the_means_back(tmp_path, notes):
    rng = np.random.default_rng(1)
    imu = ImuLog(NEAR_NS + 5_000_000 * np.arange(50), rng.normal(size=(50, 3)), rng.normal(size=(50, 3)))
    write_imu(tmp_path / "imu.csv", imu, WEEK)
    again = read(tmp_path / "imu.csv", notes, "FRD", "rad", "m/s")
    np.testing.assert_array_equal(again.time_ns, imu.time_ns)
    np.testing.assert_allclose(again.gyro_b_radps, imu.gyro_b_radps, atol=1e-9)
    np.testing.assert_allclose(again.accel_b_mps2, imu.accel_b_mps2, atol=1e-7)


def test_odometer_units_and_round_trip(saved, tmp_path, notes):
    log = read_odometer(OdometerConfig(file=saved("time,speed\n1,36\n2,-7.2\n"), unit="km/h"), NEAR_NS, notes)
    write_odometer(tmp_path / "again.csv", log, WEEK)
    assert (tmp_path / "again.csv").read_text() == "time,speed\n1.000000,10.0000\n2.000000,-2.0000\n"


def test_damaged_sensor_logs(survives_damage, notes):
    survives_damage(imu_text(), lambda path: read(path, notes, gyro="deg"))
    survives_damage(
        "time,speed\n1.0,3.5\n2.0,3.6\n", lambda p: read_odometer(OdometerConfig(file=p), NEAR_NS, notes)
    )
