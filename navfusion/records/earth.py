"""Products that describe the Earth and its atmosphere."""

from dataclasses import dataclass

from navfusion._numeric import Floats, Ints
from navfusion.records.table import Shared, Table


@dataclass(frozen=True)
class EarthRotation(Table):
    time_ns: Ints
    pole_rad: Floats  # (n, 2) x towards Greenwich, y towards 90° west


@dataclass(frozen=True)
class OceanLoading(Shared):
    """One site. Rows are up, west and south; columns M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm and Ssa."""

    name: str
    position_e: Floats | None
    amplitude_m: Floats  # (3, 11)
    lag_rad: Floats  # (3, 11) behind the tide at Greenwich


@dataclass(frozen=True)
class Grid(Shared):
    """Values at the crossings of rising latitudes and longitudes. A global one repeats a meridian."""

    latitude_deg: Floats
    longitude_deg: Floats
    values: Floats  # (latitudes, longitudes, ...)


@dataclass(frozen=True)
class IonosphereMaps(Shared):
    time_ns: Ints  # rising
    content_tecu: Grid  # (latitudes, longitudes, times, 2): vertical content and its RMS; NaN where not given
    interval_ns: int  # maps that lie further apart have a gap between them
    shell_height_m: float


@dataclass(frozen=True)
class Climate(Shared):
    """GPT2w or GPT3: the weather of a mean year, at the grid's own ground."""

    model: str
    heights_m: Grid  # (latitudes, longitudes) ellipsoidal
    # (latitudes, longitudes, 7, 5): pressure (Pa), temperature (K), specific humidity, hydrostatic a, wet a,
    # water vapour decrease factor, mean temperature (K); each as mean, annual cos, sin, half-yearly cos, sin
    seasons: Grid


@dataclass(frozen=True)
class Weather(Shared):
    """VMF1: the weather of given hours, at the grid's own ground."""

    time_ns: Ints  # rising
    heights_m: Grid  # (latitudes, longitudes) ellipsoidal
    hours: Grid  # (latitudes, longitudes, times, 4): hydrostatic a, wet a, their two zenith delays (m)


TroposphereGrids = Climate | Weather
