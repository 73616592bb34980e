"""The run file's keys, with their defaults. A field's description is its entry in the manual."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, model_validator

from navfusion.formats.stamps import usual_scale
from navfusion.records.table import Shared


def _as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


Files = Annotated[tuple[Path, ...], BeforeValidator(_as_list)]
Vector = tuple[float, float, float]
Transform = tuple[tuple[float, float, float, float], ...]
TimeFormat = Literal["seconds_of_week", "week_and_seconds", "unix_s", "unix_ms", "unix_us", "unix_ns", "iso"]
Point = Literal["antenna", "imu"]
Mode = Literal["fixes", "spp", "ppp", "ppp-ar", "ppp-rtk", "rtk"]
Grade = Literal["consumer", "industrial", "tactical", "navigation"]
InterSystemBias = Literal["none", "piecewise", "random-walk", "arc", "white-noise"]


class Section(Shared, BaseModel):  # type: ignore[misc]
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SensorSection(Section):
    """A sensor that aids the INS. A field of this kind in `RunConfig` is all its registration."""

    MODULE: ClassVar[str]  # with the functions of `sensors.Sensor`; imported only when it is used


class TimeConfig(Section):
    format: TimeFormat = Field("seconds_of_week", description="What the time column holds.")
    week: int | None = Field(None, ge=0, le=9999, description="GPS week; by default that of the GNSS data.")
    scale: Literal["gps", "utc"] = Field("gps", description="Of the stamps; for Unix time and dates, `utc`.")
    offset_s: float = Field(0.0, ge=-2e9, le=2e9, description="Added to each stamp.")

    @model_validator(mode="before")
    @classmethod
    def _with_usual_scale(cls, given: Any) -> Any:
        is_utc = isinstance(given, dict) and usual_scale(given.get("format")) == "utc"
        return {"scale": "utc"} | given if is_utc else given


class _Columns(dict[str, int | str]):
    """Settings serve as keys."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


Columns = Annotated[
    dict[str, StrictInt | str],
    AfterValidator(_Columns),
    Field(description="For our name of a CSV column, the file's name or number. A minus negates it."),
]
Topic = Annotated[str | None, Field(description="The ROS topic, or the sensor's folder in a data set.")]


class SpanConfig(Section):
    start_sow: float | None = Field(None, ge=-1e8, le=1e8, description="First second used, inclusive.")
    end_sow: float | None = Field(None, ge=-1e8, le=1e8, description="Last second used, inclusive.")


class BaseStationConfig(Section):
    observations: Files = Field(min_length=1, description="The base station's observations.")
    position_ecef_m: Vector = Field(description="Its marker.")
    antenna_type: str | None = Field(None, description="Overrides its header.")


class IsbPredictionConfig(Section):
    glonass: Path | None = Field(None, description="A `prediction.csv` of GLONASS against GPS.")
    galileo: Path | None = Field(None, description="Likewise for Galileo.")
    bds2: Path | None = Field(None, description="Likewise for BDS-2.")
    bds3: Path | None = Field(None, description="Likewise for BDS-3.")
    qzss: Path | None = Field(None, description="Likewise for QZSS.")
    use: Literal["prior", "adaptive"] = Field(
        "adaptive", description="Once at the start, or at each epoch for as long as the data agree."
    )


class GnssConfig(Section):
    mode: Mode = Field("ppp", description="How GNSS positions; `fixes` takes another program's positions.")
    observations: Files = Field((), description="RINEX, UBX or RTCM 3 observations.")
    navigation: Files = Field((), description="Broadcast ephemerides: RINEX, UBX or RTCM 3.")
    orbits: Files = Field((), description="SP3 orbits.")
    clocks: Files = Field((), description="RINEX clocks; without them, the clocks of the SP3.")
    biases: Files = Field((), description="Bias-SINEX, CODE DCB, or inter-frequency clock biases.")
    antennas: Files = Field((), description="ANTEX.")
    earth_rotation: Files = Field((), description="IGS ERP, for the pole tide.")
    ocean_loading: Files = Field((), description="BLQ.")
    troposphere_grids: Files = Field((), description="A GPT2w or GPT3 grid, or VMF1 grids with orography.")
    ionosphere_maps: Files = Field((), description="IONEX.")
    corrections: Files = Field((), description="RTCM or IGS SSR, PPP-B2b, CLAS L6, or an atmosphere file.")
    correction_grid: Files = Field((), description="The grid definition of CLAS.")
    correction_point: Literal["first-band", "ionosphere-free", "mass-centre"] | None = Field(
        None, description="Of the satellite, to which an RTCM stream's orbits refer. By default `first-band`."
    )
    fixes: Files = Field((), description="Positions, for mode `fixes`.")
    time: TimeConfig = Field(TimeConfig(), description="Of the fixes. Its `week` also dates an RTCM stream.")
    columns: Columns = _Columns()
    topic: Topic = None
    antenna_type: str | None = Field(None, description="Model and radome as in ANTEX; overrides the header.")
    systems: tuple[Literal["G", "R", "E", "C", "J"], ...] | None = Field(
        None, min_length=1, description="By default all that have observations and products."
    )
    frequencies: Literal[1, 2, 3] = Field(2, description="At most this many for each satellite.")
    ionosphere: Literal["slant", "design", "ionosphere-free"] = Field(
        "design", description="A delay for each satellite, those about a shared polynomial, or eliminated."
    )
    inter_system_bias: InterSystemBias = Field("random-walk", description="How that bias moves in time.")
    isb_prediction: IsbPredictionConfig | None = Field(None, description="Predicted inter-system biases.")
    elevation_mask_deg: float = Field(10.0, ge=0, lt=90, description="Lower satellites are not used.")
    lever_arm_m: Vector = Field((0, 0, 0), description="IMU to antenna: forward, right, down of the IMU.")
    base: BaseStationConfig | None = Field(None, description="For mode `rtk`.")

    @model_validator(mode="after")
    def _has_what_its_mode_needs(self) -> Self:
        if self.mode == "fixes" and not self.fixes:
            raise ValueError("mode fixes needs gnss.fixes, a file of positions")
        if self.mode != "fixes" and not self.observations:
            raise ValueError(f"mode {self.mode} needs gnss.observations")
        if self.mode != "fixes" and not (self.navigation or self.orbits or self.corrections):
            raise ValueError(f"mode {self.mode} needs gnss.navigation or gnss.orbits")
        if self.mode != "fixes" and self.time.offset_s:
            raise ValueError("gnss.time.offset_s is for mode fixes: raw observations keep their own time")
        if self.mode == "rtk" and self.base is None:
            raise ValueError("mode rtk needs gnss.base, with its observations and position_ecef_m")
        if self.mode == "ppp-rtk" and not self.corrections:
            raise ValueError("mode ppp-rtk needs gnss.corrections")
        if self.isb_prediction and (self.inter_system_bias == "none" or self.mode in ("fixes", "rtk")):
            raise ValueError(
                "gnss.isb_prediction needs an inter-system bias, and a mode other than fixes or rtk"
            )
        if self.ionosphere == "ionosphere-free" and self.frequencies == 1:
            raise ValueError("the ionosphere-free combination needs gnss.frequencies of 2 or 3")
        return self


class Datasheet(Section):
    gyro_noise_deg_rth: float = Field(gt=0, description="Angle random walk, °/√h.")
    accel_noise_mps_rth: float = Field(gt=0, description="Velocity random walk, m/s/√h.")
    gyro_bias_deg_h: float = Field(gt=0, description="In-run bias instability, °/h.")
    accel_bias_mg: float = Field(gt=0, description="In-run bias instability, mg.")
    gyro_turn_on_deg_h: float | None = Field(None, gt=0, description="Bias at start; else 10 × in-run.")
    accel_turn_on_mg: float | None = Field(None, gt=0, description="Bias at start; else 10 × in-run.")
    scale_ppm: float = Field(1000.0, gt=0, description="Scale factor error of either sensor.")


class ImuConfig(Section):
    file: Path = Field(description="CSV with the columns time, gx, gy, gz, ax, ay, az; a bag; a data set.")
    time: TimeConfig = TimeConfig()
    columns: Columns = _Columns()
    topic: Topic = None
    axes: str = Field("FLU", description="Where the file's x, y and z point: F/B, R/L, D/U.")
    gyro_unit: Literal["rad/s", "deg/s", "rad", "deg"] = Field("rad/s", description="Rates or increments.")
    accel_unit: Literal["m/s^2", "g", "m/s"] = Field("m/s^2", description="Specific force or increments.")
    grade: Grade | Datasheet = Field("industrial", description="A noise preset, or datasheet values.")
    calibration: Path | None = Field(
        None, description="Kalibr's or EuRoC's noise values, in place of the grade's."
    )


class OdometerConfig(Section):
    file: Path = Field(description="CSV with the columns time, speed; a bag.")
    time: TimeConfig = TimeConfig()
    columns: Columns = _Columns()
    topic: Topic = None
    unit: Literal["m/s", "km/h", "mph"] = Field("m/s", description="Of the speed.")


class CameraConfig(SensorSection):
    MODULE = "navfusion.engine.camera"

    images: Path | None = Field(None, description="CSV with the columns time, file; a bag; a data set.")
    tracks: Path | None = Field(None, description="CSV with the columns time, feature, u_px, v_px.")
    time: TimeConfig = TimeConfig()
    columns: Columns = _Columns()
    topic: Topic = None
    calibration: Path = Field(description="Kalibr chain, ROS `camera_info`, or that of a bag or a data set.")
    T_cam_imu: Transform | None = Field(
        None, description="4 × 4, from the IMU file's axes to the camera's. Overrides the calibration."
    )
    T_imu_cam: Transform | None = Field(None, description="Or its inverse.")
    mask: Path | None = Field(None, description="An image that is black where no feature may lie.")
    reject_dynamic: bool = Field(True, description="Remove features on things that move.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.images is None) == (self.tracks is None):
            raise ValueError("give one of camera.images and camera.tracks; set the other to null")
        return self


class VehicleConfig(Section):
    constraints: bool | None = Field(
        None, description="No side slip, no lift, and standstill. By default on for `motion: road`."
    )
    rear_axle_m: Vector | None = Field(
        None, description="IMU to the middle of the rear axle, as `gnss.lever_arm_m`. Else estimated."
    )


class OutageConfig(Section):
    start_sow: float = Field(ge=-1e8, le=1e8, description="GNSS is withheld from here on.")
    duration_s: float = Field(gt=0, le=1e8, description="For this long, the end excluded.")
    keep_satellites: int | None = Field(None, ge=1, description="Partial: only the highest so many remain.")
    mask_elevation_deg: float | None = Field(None, gt=0, le=90, description="Partial: lose what is lower.")
    mask_azimuth_deg: tuple[float, float] | None = Field(
        None, description="Partial: lose the sector from the first azimuth clockwise to the second."
    )
    drop_systems: tuple[Literal["G", "R", "E", "C", "J"], ...] = Field((), description="Partial: lose these.")

    @property
    def is_total(self) -> bool:
        limits = (self.keep_satellites, self.mask_elevation_deg, self.mask_azimuth_deg)
        return not self.drop_systems and all(limit is None for limit in limits)


class ReferenceConfig(Section):
    file: Path | None = Field(None, description="A trajectory to compare with. The estimator never sees it.")
    time: TimeConfig = TimeConfig()
    columns: Columns = _Columns()
    topic: Topic = None
    position_ecef_m: Vector | None = Field(None, description="Or a station's known position.")
    point: Point = Field("antenna", description="The point of the vehicle that it describes.")
    lever_arm_m: Vector = Field((0, 0, 0), description="From `point` on to its own: forward, right, down.")
    offset_s: float = Field(0.0, ge=-1e7, le=1e7, description="Added to each of its stamps.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.position_ecef_m is None):
            raise ValueError("give one of reference.file and reference.position_ecef_m")
        return self


SourceSection = GnssConfig | ImuConfig | OdometerConfig | CameraConfig | ReferenceConfig


class OutputConfig(Section):
    point: Point = Field("antenna", description="The point of the vehicle that the rows describe.")
    rate_hz: float = Field(10.0, ge=0.001, le=1000, description="Rows a second with an IMU.")
    smoothed: bool = Field(True, description="Run the smoother and write `smoothed.csv`.")
    report: bool = Field(True, description="Write `report.html` and its figures.")


class RunConfig(Section):
    """One log and how to process it. Relative paths are those of the working directory."""

    version: Literal[1] = Field(1, description="Of the run file's format.")
    motion: Literal["road", "free", "static"] = Field(
        "road", description="A wheeled vehicle, anything, none."
    )
    span: SpanConfig = SpanConfig()
    gnss: GnssConfig
    imu: ImuConfig | None = None
    odometer: OdometerConfig | None = None
    camera: CameraConfig | None = None
    vehicle: VehicleConfig = VehicleConfig()
    coupling: Literal["tight", "loose"] = Field("tight", description="Mode `fixes` is always loose.")
    fusion: Literal["cascade", "joint"] = Field("cascade", description="How the camera joins.")
    checks: Literal["refuse", "warn"] = Field(
        "refuse", description="What happens if the motion contradicts a unit, the axes or a clock."
    )
    outages: tuple[OutageConfig, ...] = ()
    reference: ReferenceConfig | None = None
    output: OutputConfig = OutputConfig()

    @property
    def uses_constraints(self) -> bool:
        return self.motion == "road" if self.vehicle.constraints is None else self.vehicle.constraints
