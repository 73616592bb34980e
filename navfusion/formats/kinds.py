"""What a file can hold. Each kind is one key of the run file, and is read into one type of record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from navfusion.records.antennas import Antennas
from navfusion.records.biases import Biases
from navfusion.records.camera import CameraDescription, ImageIndex, Tracks
from navfusion.records.earth import EarthRotation, IonosphereMaps, OceanLoading, TroposphereGrids
from navfusion.records.ephemerides import Navigation
from navfusion.records.observations import Observations
from navfusion.records.products import ClockProduct, OrbitProduct
from navfusion.records.sensors import ImuDensities, ImuSamples, OdometerLog
from navfusion.records.trajectory import Trajectory

Record = TypeVar("Record")


@dataclass(frozen=True)
class Kind(Generic[Record]):
    key: str
    merge: Callable[[Sequence[Record]], Record] | None = None  # without it, files of one format only
    by_file: bool = False  # a reader gets one file at a time
    takes_keys: bool = False  # the section's `time`, `columns` and `topic` are meant for it

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]


OBSERVATIONS: Kind[Observations] = Kind("gnss.observations", takes_keys=True)
NAVIGATION: Kind[Navigation] = Kind("gnss.navigation", Navigation.merged)
ORBITS: Kind[OrbitProduct] = Kind("gnss.orbits")
CLOCKS: Kind[ClockProduct] = Kind("gnss.clocks")
BIASES: Kind[Biases] = Kind("gnss.biases")
ANTENNAS: Kind[Antennas] = Kind("gnss.antennas")
EARTH_ROTATION: Kind[EarthRotation] = Kind("gnss.earth_rotation")
OCEAN_LOADING: Kind[tuple[OceanLoading, ...]] = Kind("gnss.ocean_loading")
TROPOSPHERE_GRIDS: Kind[TroposphereGrids] = Kind("gnss.troposphere_grids")
IONOSPHERE_MAPS: Kind[IonosphereMaps] = Kind("gnss.ionosphere_maps")
FIXES: Kind[Trajectory] = Kind("gnss.fixes", Trajectory.joined, by_file=True, takes_keys=True)
IMU: Kind[ImuSamples] = Kind("imu.file", takes_keys=True)
IMU_CALIBRATION: Kind[ImuDensities] = Kind("imu.calibration")
ODOMETER: Kind[OdometerLog] = Kind("odometer.file", takes_keys=True)
IMAGES: Kind[ImageIndex] = Kind("camera.images", takes_keys=True)
TRACKS: Kind[Tracks] = Kind("camera.tracks", takes_keys=True)
CALIBRATION: Kind[CameraDescription] = Kind("camera.calibration")
REFERENCE: Kind[Trajectory] = Kind("reference.file", takes_keys=True)

# These two are read together, by `formats.corrections`.
CORRECTIONS: Kind[None] = Kind("gnss.corrections")
CORRECTION_GRID: Kind[None] = Kind("gnss.correction_grid")
