"""How good an IMU is: presets by grade, and datasheet units turned into SI."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from navfusion._numeric import Floats
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.records.sensors import ImuDensities

_DEG_PER_HOUR = math.radians(1) / 3600
_MILLI_G = STANDARD_GRAVITY_MPS2 / 1000
_BIAS_WANDER_S = 300.0  # a bias moves by its in-run instability in about this time
_SCALE_WANDER_S = 36_000.0


@dataclass(frozen=True)
class ImuNoise:
    """In datasheet units, named as in the run file."""

    gyro_noise_deg_rth: float
    accel_noise_mps_rth: float
    gyro_bias_deg_h: float
    accel_bias_mg: float
    gyro_turn_on_deg_h: float
    accel_turn_on_mg: float
    scale_ppm: float

    @property
    def gyro_noise_rad_rts(self) -> float:
        return math.radians(self.gyro_noise_deg_rth) / 60

    @property
    def gyro_turn_on_radps(self) -> float:
        return self.gyro_turn_on_deg_h * _DEG_PER_HOUR

    def with_densities(self, densities: ImuDensities) -> Self:
        """The biases at the start and the scale errors stay."""
        return replace(
            self,
            gyro_noise_deg_rth=60 * math.degrees(densities.gyro_noise_rad_rts),
            accel_noise_mps_rth=60 * densities.accel_noise_mps_rts,
            gyro_bias_deg_h=densities.gyro_walk_radps_rts * math.sqrt(_BIAS_WANDER_S) / _DEG_PER_HOUR,
            accel_bias_mg=densities.accel_walk_mps2_rts * math.sqrt(_BIAS_WANDER_S) / _MILLI_G,
        )

    @property
    def gravity_sd_mps2(self) -> float:
        """Of the size of gravity, as the accelerometers sense it at the start."""
        return math.hypot(self.accel_turn_on_mg * _MILLI_G, 1e-6 * self.scale_ppm * STANDARD_GRAVITY_MPS2)

    def sensor_sd(self) -> Floats:
        """σ at the start of gyro bias, accelerometer bias, gyro scale and accelerometer scale (12,)."""
        scale = 1e-6 * self.scale_ppm
        return np.repeat([self.gyro_turn_on_radps, self.accel_turn_on_mg * _MILLI_G, scale, scale], 3)

    def white_density(self) -> Floats:
        """Variance that the velocity and the attitude gain in a second (2,)."""
        return np.square([self.accel_noise_mps_rth / 60, self.gyro_noise_rad_rts])

    def wander_density(self) -> Floats:
        """Variance that each of the sensor errors gains in a second (12,)."""
        scale = (1e-6 * self.scale_ppm) ** 2 / _SCALE_WANDER_S
        biases = np.square([self.gyro_bias_deg_h * _DEG_PER_HOUR, self.accel_bias_mg * _MILLI_G])
        return np.repeat([*biases / _BIAS_WANDER_S, scale, scale], 3)


# As installed in a vehicle, which is noisier than a datasheet's bench.
PRESETS = {
    "consumer": ImuNoise(1.0, 0.6, 50.0, 1.0, 1800.0, 20.0, 10_000.0),
    "industrial": ImuNoise(0.4, 0.3, 10.0, 0.5, 360.0, 10.0, 3000.0),
    "tactical": ImuNoise(0.1, 0.06, 1.0, 0.1, 5.0, 1.0, 300.0),
    "navigation": ImuNoise(0.003, 0.03, 0.01, 0.015, 0.03, 0.05, 30.0),
}
