"""The scenario file's keys, with their defaults. A field's description is its entry in the manual."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from navfusion.engine.config import Datasheet, Files, Grade, Point, Section, Vector
from navfusion.engine.run_file import load_settings
from navfusion.geodesy.time import from_week
from navfusion.records.errors import InputError

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parent / "scenarios").glob("*.yaml"))}
LONGEST_DRIVE_S = 43_200
MOST_GNSS_EPOCHS = 50_000
MOST_IMU_SAMPLES = 9_000_000
MOST_FRAMES = 450_000
_WEEK_S = 604_800


class Period(Section):
    start_s: float = Field(ge=0, le=_WEEK_S, description="Seconds after the scenario's start.")
    duration_s: float = Field(gt=0, le=_WEEK_S, description="Its length.")

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s


class Start(Section):
    week: int = Field(2200, ge=1400, le=4000, description="GPS week.")
    sow: int = Field(280_800, ge=0, lt=_WEEK_S, description="Second of that week.")


class Place(Section):
    latitude_deg: float = Field(30.5, ge=-89, le=89, description="Of the start.")
    longitude_deg: float = Field(114.4, ge=-180, le=360, description="Of the start.")
    height_m: float = Field(30.0, ge=-500, le=6000, description="Above the ellipsoid.")


class Drive(Section):
    speed_mps: float = Field(10.0, ge=1, le=50, description="The usual speed.")
    stops: tuple[Period, ...] = Field((Period(start_s=0, duration_s=5),), description="Standstills.")
    turn_every_s: float = Field(40.0, ge=15, description="Mean time between right-angled turns.")
    mounting_deg: Vector = Field((0.5, -1.0, 1.5), description="Roll, pitch and yaw of the IMU in the car.")
    slip_deg_per_g: float = Field(3.0, ge=0, le=20, description="Side slip of the rear axle in bends.")


class Route(Section):
    file: Path = Field(description="A smooth trajectory to follow. It sets start, place and duration.")
    point: Point = Field("antenna", description="The point of the vehicle that it describes.")


class RealSatellites(Section):
    orbits: Files = Field(min_length=1, description="SP3: the true orbits and clocks.")
    navigation: Files = Field(min_length=1, description="Broadcast messages: the true group delays.")
    antennas: Files = Field(min_length=1, description="ANTEX: the satellites' true antennas.")
    code_biases: Files = Field((), description="A correction stream: the delays that the messages lack.")


class Gnss(Section):
    systems: tuple[Literal["G", "R", "E", "C", "J"], ...] = Field(
        ("G", "E", "C"), min_length=1, description="The systems that are tracked."
    )
    frequencies: Literal[1, 2, 3] = Field(2, description="Signals for each satellite; GLONASS has two.")
    interval_s: float = Field(1.0, ge=0.05, le=300, description="Between epochs.")
    lever_arm_m: Vector = Field((0.4, -0.2, -1.0), description="IMU to antenna: forward, right, down.")
    noise: float = Field(
        1.0, ge=0, le=30, description="Scales noise and multipath; 1 is a geodetic receiver."
    )
    ionosphere_waves_tecu: float = Field(0.3, ge=0, le=10, description="RMS of travelling disturbances.")
    ionosphere_map: bool = Field(False, description="Write a global map, good to 2 TECU, as IONEX.")
    real_satellites: RealSatellites | None = Field(None, description="In place of invented ones.")


class Imu(Section):
    grade: Grade | Datasheet = Field("industrial", description="As `imu.grade` of a run file.")
    rate_hz: float = Field(100.0, ge=10, le=2000, description="Samples a second.")
    errors: bool = Field(True, description="False writes the true motion.")


class Odometer(Section):
    rate_hz: float = Field(10.0, ge=1, le=200, description="Samples a second.")


class Camera(Section):
    rate_hz: float = Field(10.0, ge=1, le=60, description="Frames a second.")
    images: bool = Field(False, description="Render images; else write feature tracks.")


class Street(Section):
    building_height_m: float = Field(6.0, ge=1, le=300, description="The median; single ones differ much.")
    width_m: float = Field(50.0, ge=20, le=100, description="Between the two rows of buildings.")
    traffic: float = Field(0.0, ge=0, le=0.9, description="The largest share of tracks on moving vehicles.")
    viaducts_s: tuple[float, ...] = Field((), description="Times at which the drive passes under one.")
    tunnel: Period | None = Field(None, description="When the drive is in it. It is listed as an outage.")


class Network(Section):
    stations: int = Field(
        7, ge=3, le=127, description="On a triangular grid, with the start in a cell's middle."
    )
    worldwide: bool = Field(False, description="Spread them evenly over the Earth instead.")
    spacing_m: float = Field(40e3, ge=1e3, le=300e3, description="Between neighbours.")
    lead_s: float = Field(3600.0, ge=0, le=86_400, description="How long they observe before the start.")
    interval_s: float = Field(15.0, ge=1, le=300, description="Between their epochs.")
    corrections: bool = Field(True, description="Make corrections from them, for a run in mode `ppp-rtk`.")


class Scenario(Section):
    """What to simulate. With neither `drive` nor `route`, it is a station."""

    version: Literal[1] = Field(1, description="Of the scenario file's format.")
    duration_s: float = Field(60.0, ge=2, le=_WEEK_S, description="Of the log.")
    start: Start = Start()
    place: Place = Place()
    drive: Drive | None = None
    route: Route | None = None
    street: Street | None = None
    gnss: Gnss = Gnss()
    imu: Imu | None = None
    odometer: Odometer | None = None
    camera: Camera | None = None
    network: Network | None = None
    reference_hz: float = Field(10.0, ge=1, le=200, description="Rows of the truth; without an IMU, as GNSS.")
    outages: tuple[Period, ...] = Field((), description="For the run file; the observations stay whole.")

    @property
    def start_ns(self) -> int:
        return int(from_week(self.start.week, self.start.sow))

    @property
    def all_outages(self) -> tuple[Period, ...]:
        tunnel = (self.street.tunnel,) if self.street and self.street.tunnel else ()
        return tuple(sorted(self.outages + tunnel, key=lambda period: period.start_s))

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.drive and self.route:
            raise ValueError("give one of drive and route")
        if (self.street or self.odometer) and not self.drive:
            raise ValueError("street and odometer need a drive; `drive: {}` gives the usual one")
        if self.camera and not (self.street and self.imu):
            raise ValueError(
                "a camera needs a street to look at and an imu; `street: {}` gives the usual one"
            )
        if self.drive and self.duration_s > LONGEST_DRIVE_S:
            raise ValueError(
                f"duration_s is {self.duration_s:g}, and a drive lasts {LONGEST_DRIVE_S} at most"
            )
        return self


Source = str | Path | Mapping[str, Any] | Scenario


def load_scenario(source: Source, overrides: Sequence[str] = ()) -> Scenario:
    """From a built-in name, a YAML file, or the same keys as a dict. Overrides are "a.b=value"."""
    if isinstance(source, str | Path):
        source = BUILT_IN.get(str(source), Path(source))
        if not source.exists():
            cure = f"Give a scenario file, or one of {', '.join(BUILT_IN)}."
            raise InputError("no such scenario", cure, file=source)
    return load_settings(Scenario, source, overrides)


def check_size(scenario: Scenario, duration_s: float) -> None:
    """Refuse what would not fit in memory, and periods that the log never reaches."""
    imu, camera, network = scenario.imu, scenario.camera, scenario.network
    for key, count, most in (
        ("gnss.interval_s", duration_s / scenario.gnss.interval_s, MOST_GNSS_EPOCHS),
        (
            "network.interval_s",
            network and (duration_s + network.lead_s) / network.interval_s,
            MOST_GNSS_EPOCHS,
        ),
        ("imu.rate_hz", imu and duration_s * imu.rate_hz, MOST_IMU_SAMPLES),
        ("camera.rate_hz", camera and duration_s * camera.rate_hz, MOST_FRAMES),
    ):
        if count and count > most:
            problem = f"{key} makes {count:,.0f} epochs in {duration_s:g} s, above the limit of {most:,}"
            raise InputError(problem, "Sample less often, or shorten duration_s.")
    if duration_s < 2 * scenario.gnss.interval_s:
        problem = f"gnss.interval_s is {scenario.gnss.interval_s:g}, too long for a log of {duration_s:g} s"
        raise InputError(problem, "Sample more often, or lengthen duration_s.")
    starts_s = [period.start_s for period in scenario.all_outages]
    for start_s in (*starts_s, *(scenario.street.viaducts_s if scenario.street else ())):
        if not 0 <= start_s < duration_s:
            problem = f"an outage, tunnel or viaduct at {start_s:g} s lies outside the log's {duration_s:g} s"
            raise InputError(problem, "Move it, or lengthen duration_s.")
