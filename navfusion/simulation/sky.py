"""The satellites as they truly are, and the products that describe them nearly so."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats, Ints
from navfusion.formats.antex import read_antex
from navfusion.formats.corrections import read_corrections
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.sp3 import read_sp3
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.group_delays import squared_ratio
from navfusion.gnss.precise import PreciseOrbits
from navfusion.records.antennas import Antenna, Antennas, Pattern
from navfusion.records.biases import CLOCK_CODES, ObservableBiases
from navfusion.records.corrections import CodeBiases, signal_name
from navfusion.records.ephemerides import KeplerEphemerides, Navigation
from navfusion.records.notes import Notes
from navfusion.records.products import ClockProduct, OrbitProduct
from navfusion.records.satellites import (
    BAND_MHZ,
    BDS,
    GALILEO,
    GLONASS,
    GPS,
    SATELLITES_PER_SYSTEM,
    SYSTEMS,
    frequency_hz,
    system_of,
)
from navfusion.simulation.chance import gauss_markov, random_walk
from navfusion.simulation.constellation import broadcast, clock_trend_s, invent_elements, positions_e
from navfusion.simulation.scenario import RealSatellites

SIGNALS = {
    "G": ("1C", "2W", "5Q"),
    "R": ("1P", "2P"),
    "E": ("1C", "5Q", "7Q"),
    "C": ("2I", "6I", "5P"),
    "J": ("1C", "2L", "5Q"),
}
_BANDS = np.array(
    [[int(SIGNALS[name][min(k, len(SIGNALS[name]) - 1)][0]) for k in range(3)] for name in SYSTEMS]
)

_ORBIT_STEP_NS, _CLOCK_STEP_NS = 300 * SECOND_NS, 10 * SECOND_NS
_CLOCKS_IN_PRODUCT = 3  # every third true value
_ORBIT_MARGIN_NS, _CLOCK_MARGIN_NS = 3600 * SECOND_NS, 300 * SECOND_NS
_ORBIT_ERROR_M, _ORBIT_ERROR_PERIOD_S = 0.015, 43_000.0
_CLOCK_ERROR_M, _CLOCK_ERROR_S = 0.005, 1800.0
_GROUP_DELAY_M, _CODE_BIAS_M, _CODE_BIAS_ERROR_M = 1.8, 0.4, 0.03
# By system:
_CLOCK_WALK_M2PS = np.array([1.5e-6, 2e-5, 5e-8, 1e-7, 2e-7])
_BLOCKS = ("BLOCK IIR-M", "GLONASS-M", "GALILEO-2", "BEIDOU-3M-CAST", "QZSS-2I")


@dataclass(frozen=True)
class Sky:
    """Biases have a row for each satellite and a column for each of its `SIGNALS`."""

    satellites: Ints
    orbits: PreciseOrbits
    antennas: Antennas
    code_bias_m: Floats
    phase_bias_m: Floats
    glonass_channels: dict[int, int]

    @property
    def bands(self) -> Ints:
        return _BANDS[system_of(self.satellites)]

    @property
    def frequency_hz(self) -> Floats:
        return frequency_hz(self.satellites[:, None], self.bands, self.glonass_channels)


@dataclass(frozen=True)
class Products:
    navigation: Navigation
    orbits: OrbitProduct
    clocks: ClockProduct
    biases: ObservableBiases


def invent_sky(systems: tuple[str, ...], first_ns: int, last_ns: int, rng: Generator) -> tuple[Sky, Products]:
    elements = invent_elements(systems, first_ns, rng)
    satellites, system = elements.satellite, system_of(elements.satellite)
    antenna_m = rng.uniform(0.7, 1.5, len(elements))
    code_bias_m, elements = _code_biases_m(elements, rng)
    # The broadcast clock of BDS is that of its second signal alone.
    sent_s = elements.af0 - (system == BDS) * code_bias_m[:, 1] / LIGHT_SPEED_MPS
    navigation = broadcast(replace(elements, af0=sent_s), antenna_m, first_ns, last_ns, rng)
    orbits, orbit_product = _orbits(
        elements, _nodes_ns(first_ns, last_ns, _ORBIT_STEP_NS, _ORBIT_MARGIN_NS), rng
    )
    clocks, clock_product = _clocks(
        elements, _nodes_ns(first_ns, last_ns, _CLOCK_STEP_NS, _CLOCK_MARGIN_NS), rng
    )
    clock_product = _fitted_to(orbit_product, orbits, clock_product)
    antennas = Antennas(
        tuple(_antenna(int(each), z_m, rng) for each, z_m in zip(satellites, antenna_m, strict=True))
    )
    phase_bias_m = rng.uniform(-0.12, 0.12, code_bias_m.shape)
    sky = Sky(
        satellites,
        PreciseOrbits(orbits, clocks),
        antennas,
        code_bias_m,
        phase_bias_m,
        navigation.glonass_channels,
    )
    return sky, Products(navigation, orbit_product, clock_product, _bias_product(sky, first_ns, last_ns, rng))


def real_sky(files: RealSatellites, systems: tuple[str, ...], time_ns: int, rng: Generator) -> Sky:
    """Code biases are the broadcast group delays near this time; a signal without one is not tracked."""
    notes = Notes()
    product, navigation = read_sp3(files.orbits, notes), read_navigation(files.navigation, notes)
    satellites = np.unique(product.satellite)
    satellites = satellites[np.isin(system_of(satellites), [SYSTEMS.index(name) for name in systems])]
    messages, times_ns = BroadcastOrbits(navigation), np.full(len(satellites), time_ns)
    bands = _BANDS[system_of(satellites)].T
    code_bias_m = np.stack([messages.code_bias_m(satellites, times_ns, band, True) for band in bands], axis=1)
    if sent := read_corrections(files.code_biases, (), time_ns, notes).satellites:
        streamed_m = [
            _against_precise_clock_m(sent.code_biases, satellite) for satellite in satellites.tolist()
        ]
        code_bias_m = np.where(np.isnan(code_bias_m), streamed_m, code_bias_m)
    antennas = Antennas(read_antex(files.antennas, notes).satellites)
    phase_bias_m = rng.uniform(-0.12, 0.12, code_bias_m.shape)
    return Sky(
        satellites, PreciseOrbits(product), antennas, code_bias_m, phase_bias_m, navigation.glonass_channels
    )


def _against_precise_clock_m(sent: CodeBiases, satellite: int) -> Floats:
    """A stream's last biases of three `SIGNALS`, less the ionosphere-free combination of the first two."""
    system, own = satellite // SATELLITES_PER_SYSTEM, sent.take(sent.satellite == satellite)
    last_m = dict(zip(map(signal_name, own.signal.tolist()), own.bias_m, strict=True))
    bias_m = np.resize([last_m.get(name, np.nan) for name in SIGNALS[SYSTEMS[system]]], 3)
    gamma = squared_ratio(system, *_BANDS[system, :2])
    return bias_m - (gamma * bias_m[0] - bias_m[1]) / (gamma - 1)


def _nodes_ns(first_ns: int, last_ns: int, step_ns: int, margin_ns: int) -> Ints:
    start_ns = (first_ns - margin_ns) // _ORBIT_STEP_NS * _ORBIT_STEP_NS
    return start_ns + step_ns * np.arange((last_ns + margin_ns - start_ns) // step_ns + 2)


def _each_at(elements: KeplerEphemerides, nodes_ns: Ints) -> tuple[Ints, Ints]:
    """Rows of the elements and times, for all satellites at each node in turn."""
    return np.tile(np.arange(len(elements)), len(nodes_ns)), np.repeat(nodes_ns, len(elements))


def _orbits(elements: KeplerEphemerides, nodes_ns: Ints, rng: Generator) -> tuple[OrbitProduct, OrbitProduct]:
    """The true ones, and the product, whose error swings once a revolution."""
    rows, time_ns = _each_at(elements, nodes_ns)
    each, zeros = elements.take(rows), np.zeros(len(rows), np.int64)
    position_e, _ = positions_e(each, time_ns)
    true = OrbitProduct(each.satellite, time_ns, zeros, position_e, clock_trend_s(each, time_ns), zeros > 0)
    angle = 2 * np.pi * (time_ns - nodes_ns[0])[:, None] / SECOND_NS / _ORBIT_ERROR_PERIOD_S
    of_sine, of_cosine = rng.normal(0, _ORBIT_ERROR_M, (2, len(elements), 3))[:, rows]
    return true, replace(true, position_e=position_e + of_sine * np.sin(angle) + of_cosine * np.cos(angle))


def _clocks(elements: KeplerEphemerides, nodes_ns: Ints, rng: Generator) -> tuple[ClockProduct, ClockProduct]:
    """The true ones, and the product, which is sparser and a little off."""
    rows, time_ns = _each_at(elements, nodes_ns)
    shape, step_s = (len(nodes_ns), len(elements)), _CLOCK_STEP_NS / SECOND_NS
    walk_m2ps = _CLOCK_WALK_M2PS[system_of(elements.satellite)] * np.exp(rng.standard_normal(len(elements)))
    wander_s = random_walk(rng, np.sqrt(walk_m2ps * step_s), shape) / LIGHT_SPEED_MPS
    clock_s = clock_trend_s(elements, nodes_ns[:, None]) + wander_s
    true = ClockProduct(elements.satellite[rows], time_ns, 0 * rows, clock_s.ravel())
    error_m = _CLOCK_ERROR_M * gauss_markov(rng, np.full(shape[0], step_s / _CLOCK_ERROR_S), shape[1:])
    product = replace(true, clock_s=(clock_s + error_m / LIGHT_SPEED_MPS).ravel())
    return true, product.take(time_ns % (_CLOCKS_IN_PRODUCT * _CLOCK_STEP_NS) == 0)


def _fitted_to(product: OrbitProduct, true: OrbitProduct, clocks: ClockProduct) -> ClockProduct:
    """An analysis centre estimates its clocks with its orbits, so they take up the radial error."""
    count = len(np.unique(true.satellite))
    radial_m = np.linalg.norm(product.position_e, axis=1) - np.linalg.norm(true.position_e, axis=1)
    each = radial_m.reshape(-1, count).T
    taken_m = np.transpose([np.interp(clocks.time_ns[::count], true.time_ns[::count], own) for own in each])
    return replace(clocks, clock_s=clocks.clock_s + taken_m.ravel() / LIGHT_SPEED_MPS)


def _code_biases_m(elements: KeplerEphemerides, rng: Generator) -> tuple[Floats, KeplerEphemerides]:
    """Biases that vanish in the clocks' ionosphere-free pair, and the elements with their group delays."""
    system, count = system_of(elements.satellite), len(elements)
    mhz = np.array([[BAND_MHZ[SYSTEMS[each]][band] for band in _BANDS[each]] for each in system])
    delay_m = rng.normal(0, _GROUP_DELAY_M, count)
    bias_m = delay_m[:, None] * (mhz[:, :1] / mhz) ** 2
    first_s, second_s = bias_m[:, :2].T / LIGHT_SPEED_MPS
    is_apart = [
        [f"C{signal}" not in CLOCK_CODES[k][0] for signal in (*SIGNALS[SYSTEMS[k]], "")[:3]] for k in system
    ]
    bias_m += is_apart * rng.normal(0, _CODE_BIAS_M, bias_m.shape)
    return bias_m, replace(
        elements,
        tgd1_s=np.where(system == BDS, first_s - second_s, first_s),
        tgd2_s=np.where(system == GALILEO, first_s, np.where(system == BDS, first_s - second_s, 0.0)),
    )


def _bias_product(sky: Sky, first_ns: int, last_ns: int, rng: Generator) -> ObservableBiases:
    """Code biases for all, and phase biases for all but GLONASS."""
    span_ns = first_ns // DAY_NS * DAY_NS - DAY_NS, last_ns // DAY_NS * DAY_NS + 2 * DAY_NS
    rows = []
    for satellite, code_m, phase_m in zip(sky.satellites, sky.code_bias_m, sky.phase_bias_m, strict=True):
        system = system_of(satellite)
        if system == GPS:  # not tracked, but the clocks refer to it
            rows.append((satellite, "C1W", *span_ns, code_m[1] * (BAND_MHZ["G"][2] / BAND_MHZ["G"][1]) ** 2))
        for k, signal in enumerate(SIGNALS[SYSTEMS[system]]):
            rows.append((satellite, f"C{signal}", *span_ns, rng.normal(code_m[k], _CODE_BIAS_ERROR_M)))
            if system != GLONASS:
                rows.append((satellite, f"L{signal}", *span_ns, phase_m[k]))
    return ObservableBiases.of(*zip(*rows, strict=True))


def _antenna(satellite: int, beneath_m: float, rng: Generator) -> Antenna:
    system, number = divmod(satellite, SATELLITES_PER_SYSTEM)
    nadir_rad = np.radians(np.arange(15.0))
    variation_m = np.round(rng.uniform(1e-3, 4e-3) * np.cos(nadir_rad * rng.uniform(20, 30)), 5)
    pattern = Pattern(np.round([*rng.normal(0, [0.1, 0.01]), beneath_m], 5), nadir_rad, variation_m)
    patterns = {(system, int(band)): pattern for band in _BANDS[system]}
    return Antenna(_BLOCKS[system], patterns, f"{SYSTEMS[system]}{900 + number}", satellite)
