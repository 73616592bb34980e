"""All that is known beside the observations, and what it says of satellites' biases and the atmosphere."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.gnss.bias_gaps import bridge_gaps
from navfusion.gnss.biases import (
    THIRD_BANDS,
    has_inter_frequency_part,
    inter_frequency_clock_bias_m,
    inter_frequency_days_late,
    observable_bias_m,
)
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.epochs import BANDS
from navfusion.gnss.group_delays import CLOCK_BANDS
from navfusion.gnss.ionosphere import klobuchar_l1_m, mapped_l1_m, usual_l1_m
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.gnss.troposphere import Troposphere
from navfusion.gnss.vtec import vtec_l1_m
from navfusion.records.antennas import Antennas
from navfusion.records.biases import CLOCK_CODES, Biases
from navfusion.records.corrections import Atmosphere, VtecModel
from navfusion.records.earth import EarthRotation, IonosphereMaps, OceanLoading
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import GLONASS, GPS, system_of
from navfusion.records.table import Shared

# What stays unknown of a satellite's code bias.
_OTHER_CODE_SD_M = 0.4  # on a band of the clock, but not the code that it describes
_OTHER_BAND_SD_M = 3.0
_BY_GROUP_DELAY_SD_M = 0.5
_GLONASS_CHANNEL_SD_M = 1.5  # the receiver's own, different on each channel
_GROUP_DELAY_SD_M = 2.5
# A third band's phase against the clock: up to 2 dm in a pass on GPS, little on others.
_THIRD_BAND_WALK_M2PS = {True: 3e-6, False: 2e-8}
# The vertical ionosphere.
_USUAL_DELAY_SD_M = 4.0
_KLOBUCHAR_SD_M = 2.0
_MAP_SD_M, _MAP_SHARE = 0.2, 0.2


class OrbitSource(Protocol):
    def states(self, satellite: Ints, time_ns: Ints) -> SatelliteStates: ...


class SignalBiases(NamedTuple):
    """A row for each signal. The biases are contained in the measurements."""

    code_m: Floats
    code_sd_m: Floats
    group_delay_sd_m: Floats  # the unknown part that looks like ionosphere
    phase_m: Floats
    phase_walk_m2ps: Floats
    phase_arc: Ints  # the ambiguity changes with it
    integer: np.ndarray
    bridged: np.ndarray  # the phase bias is predicted across a gap


@dataclass(frozen=True)
class Products(Shared):
    orbits: OrbitSource
    broadcast: BroadcastOrbits | None = None
    biases: Biases = field(default_factory=Biases)
    antennas: Antennas | None = None
    troposphere: Troposphere = field(default_factory=Troposphere)
    ionosphere_maps: IonosphereMaps | None = None
    klobuchar: Floats | None = None
    ocean_loading: tuple[OceanLoading, ...] = ()
    earth_rotation: EarthRotation | None = None
    glonass_channels: dict[int, int] = field(default_factory=dict)
    vtec: tuple[VtecModel, ...] = ()
    atmosphere: Atmosphere | None = None

    @property
    def stream(self) -> StreamedOrbits | None:
        return self.orbits if isinstance(self.orbits, StreamedOrbits) else None

    @property
    def is_broadcast(self) -> bool:
        return self.orbits is self.broadcast

    @property
    def has_code_biases(self) -> bool:
        if self.stream is not None and len(self.stream.systems_with_code_biases):
            return True
        return not self.is_broadcast and bool((self.biases.observables.observable == "C1C").any())

    def signal_biases(
        self, satellite: Ints, time_ns: Ints, band: Ints, code_tracking: Ints, phase_tracking: Ints
    ) -> SignalBiases:
        code = self._code_biases(satellite, time_ns, band, observable_names("C", band, code_tracking))
        biases = Biases() if self.is_broadcast else self.biases
        phase_m = observable_bias_m(biases, satellite, time_ns, observable_names("L", band, phase_tracking))
        is_gap = np.isnan(phase_m)
        phase_m, _ = bridge_gaps(satellite * BANDS + band, time_ns, phase_m)
        varying_m = inter_frequency_clock_bias_m(biases, satellite, time_ns, band)
        is_l5 = (system_of(satellite) == GPS) & (band == THIRD_BANDS[GPS])
        walk_m2ps = np.where(is_l5, _THIRD_BAND_WALK_M2PS[True], _THIRD_BAND_WALK_M2PS[False])
        integer = np.isfinite(phase_m) & (system_of(satellite) != GLONASS) & ~is_l5
        walk_m2ps = np.where(np.isnan(varying_m) & ~integer, walk_m2ps, 0.0)
        arc = np.isfinite(phase_m) + 2 * np.isfinite(varying_m)
        arc += 4 * ~integer * inter_frequency_days_late(biases, satellite, time_ns, band)
        total_m = np.nan_to_num(phase_m) + np.where(integer, 0.0, np.nan_to_num(varying_m))
        return SignalBiases(*code, total_m, walk_m2ps, arc, integer, is_gap & np.isfinite(phase_m))

    def _code_biases(
        self, satellite: Ints, time_ns: Ints, band: Ints, observable: np.ndarray
    ) -> tuple[Floats, Floats, Floats]:
        """From the bias files, else from the broadcast group delays, else left to the filter."""
        system = system_of(satellite)
        usual = np.full((len(CLOCK_CODES), BANDS), "", "U3")
        is_clock_code = np.zeros(len(band), bool)
        for of_system, pairs in enumerate(CLOCK_CODES):
            usual[of_system, list(CLOCK_BANDS[of_system])] = pairs[0]
            rows = np.flatnonzero(system == of_system)
            is_clock_code[rows] = np.isin(observable[rows], np.ravel(pairs))
        on_clock_band = (usual != "")[system, band]
        bias_m, own_known, delay_known = np.zeros(len(band)), is_clock_code, np.zeros(len(band), bool)
        if len(self.biases.observables) and not self.is_broadcast:
            own_m = observable_bias_m(self.biases, satellite, time_ns, observable)
            usual_m = observable_bias_m(self.biases, satellite, time_ns, usual[system, band])
            bias_m, own_known = np.where(np.isnan(own_m), usual_m, own_m), own_known | np.isfinite(own_m)
            delay_known = np.isfinite(bias_m) & has_inter_frequency_part(self.biases, satellite, time_ns)
        band_known = on_clock_band | own_known
        sd_m = np.where(own_known, 0.0, np.where(on_clock_band, _OTHER_CODE_SD_M, _OTHER_BAND_SD_M))
        bias_m = np.nan_to_num(bias_m)
        if self.broadcast is not None:
            rows = np.flatnonzero(~delay_known & (on_clock_band | ~own_known))
            delay_m = self.broadcast.code_bias_m(
                satellite[rows], time_ns[rows], band[rows], not self.is_broadcast
            )
            rows, delay_m = rows[np.isfinite(delay_m)], delay_m[np.isfinite(delay_m)]
            bias_m[rows] += delay_m
            delay_known[rows] = True
            sd_m[rows[~band_known[rows]]] = _BY_GROUP_DELAY_SD_M
        sd_m = np.where(system == GLONASS, np.hypot(sd_m, _GLONASS_CHANNEL_SD_M), sd_m)
        return bias_m, sd_m, np.where(delay_known & (system != GLONASS), 0.0, _GROUP_DELAY_SD_M)

    def ionosphere_l1_m(
        self, time_ns: Ints, geodetic: Floats, azimuth_rad: Floats, elevation_rad: Floats, obliquity: Floats
    ) -> tuple[Floats, Floats]:
        """Slant delay and its σ from the best model at hand."""
        ray = (time_ns, geodetic, azimuth_rad, elevation_rad)
        if self.klobuchar is None:
            delay_m, sd_m = usual_l1_m(*ray), _USUAL_DELAY_SD_M * obliquity
        else:
            delay_m, sd_m = klobuchar_l1_m(self.klobuchar, *ray), _KLOBUCHAR_SD_M * obliquity
        maps = [vtec_l1_m(self.vtec, *ray)] if self.vtec else []
        maps += [] if self.ionosphere_maps is None else [mapped_l1_m(self.ionosphere_maps, *ray)]
        for mapped_m, mapped_sd_m in maps:
            covered = np.isfinite(mapped_m)
            delay_m = np.where(covered, mapped_m, delay_m)
            sd_m = np.where(
                covered, np.hypot(mapped_sd_m, _MAP_SD_M * obliquity + _MAP_SHARE * mapped_m), sd_m
            )
        return delay_m, sd_m


def observable_names(kind: str, band: Ints, tracking: Ints) -> np.ndarray:
    """Names such as "C1C"."""
    characters = np.column_stack([np.full(len(band), ord(kind)), ord("0") + band, tracking])
    return characters.astype(np.uint32).view("U3")[:, 0]
