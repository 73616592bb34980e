"""Logs of the sensors that ride beside the GNSS receiver. Times are GPS time and strictly increase."""

from dataclasses import dataclass

from navfusion._numeric import Floats, Ints
from navfusion.records.table import Table


@dataclass(frozen=True)
class ImuLog(Table):
    """Row k holds the means over (time[k − 1], time[k]], along the IMU's forward, right and down (b)."""

    time_ns: Ints
    gyro_b_radps: Floats  # (n, 3)
    accel_b_mps2: Floats  # (n, 3) specific force: (0, 0, −9.8) when level and at rest


@dataclass(frozen=True)
class OdometerLog(Table):
    time_ns: Ints
    speed_mps: Floats  # many odometers give no sign


@dataclass(frozen=True)
class ImuSamples(Table):
    """As a file has them: in its order, along its axes (f), and in its units."""

    time_ns: Ints
    gyro_f: Floats  # (n, 3)
    accel_f: Floats  # (n, 3)


@dataclass(frozen=True)
class ImuDensities:
    """White noise and bias random walk in continuous time, as Kalibr states them."""

    gyro_noise_rad_rts: float
    accel_noise_mps_rts: float
    gyro_walk_radps_rts: float
    accel_walk_mps2_rts: float
