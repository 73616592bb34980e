"""The atmosphere messages of Compact SSR: subtype 12, and the subtypes 8 and 9 that it superseded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.corrections.bits import Bits, UnreadableError
from navfusion.formats.corrections.recording import Stamp
from navfusion.records.corrections import (
    POLYNOMIAL_TERMS,
    TECU_L1_M,
    Atmosphere,
    AtmosphereSets,
    Region,
    Surfaces,
)

AGE_S = 70  # one lost set is outlasted

_NOMINAL_HYDROSTATIC_M = 2.3
_NOMINAL_WET_M = 0.252
_STEC_TERMS = ((14, 0.05), (12, 0.02), (12, 0.02), (10, 0.02), (8, 0.005), (8, 0.005))
_HYDROSTATIC_TERMS = ((9, 0.004), (7, 0.002), (7, 0.002), (7, 0.001))
_TERMS_OF_TYPE = (1, 3, 4, 6)
_STEC_RESIDUALS = ((4, 0.04), (4, 0.12), (5, 0.16), (7, 0.24))
_ZENITH_SD_FLOOR_M = 0.01
# The slant's quality indicator is only a ranking; this scale fits the residuals at a reference station.
_SLANT_SD_FLOOR_M, _SLANT_SD_PER_QUALITY_M = 0.007, 2.5e-4

ReadSatellites = Callable[[], Sequence[int | None]]  # reads a network's mask; None for unsupported systems


class Slant(NamedTuple):
    satellite: int | None
    quality: int
    polynomial_tecu: list[float]
    residual_tecu: Floats


@dataclass
class Update:
    """One network's atmosphere. Residuals are empty where they are zero at every point."""

    network: int
    point_count: int
    quality: int = 0
    hydrostatic_m: list[float] = field(default_factory=lambda: [math.nan])
    hydrostatic_residual_m: Floats = field(default_factory=lambda: np.empty(0))
    wet_m: float = math.nan
    wet_residual_m: Floats = field(default_factory=lambda: np.empty(0))
    slants: list[Slant] = field(default_factory=list)


def read_combined(bits: Bits, read_satellites: ReadSatellites) -> Update:
    """Subtype 12."""
    troposphere, stec = bits.unsigned(2), bits.unsigned(2)
    if not {troposphere, stec} <= {0, 3}:
        raise UnreadableError("partial atmosphere, whose layout is disputed")
    update = Update(network=bits.unsigned(5), point_count=bits.unsigned(6))
    if troposphere:
        update.quality = bits.unsigned(6)
        update.hydrostatic_m = _polynomial(bits, _HYDROSTATIC_TERMS, bits.unsigned(2))
        update.hydrostatic_m[0] += _NOMINAL_HYDROSTATIC_M
        width = 8 if bits.unsigned(1) else 6
        update.wet_m = 0.02 * bits.unsigned(4)
        update.wet_residual_m = bits.scaled_run(update.point_count, width, 0.004)
    for satellite in read_satellites() if stec else ():
        quality, polynomial = bits.unsigned(6), _polynomial(bits, _STEC_TERMS, bits.unsigned(2))
        residuals = bits.scaled_run(update.point_count, *_STEC_RESIDUALS[bits.unsigned(2)])
        update.slants.append(Slant(satellite, quality, polynomial, residuals))
    return update


def read_polynomials(bits: Bits, read_satellites: ReadSatellites) -> Update:
    """Subtype 8."""
    kind = bits.unsigned(2)
    update = Update(network=bits.unsigned(5), point_count=0)
    for satellite in read_satellites():
        update.slants.append(
            Slant(satellite, bits.unsigned(6), _polynomial(bits, _STEC_TERMS, kind), np.empty(0))
        )
    return update


def read_gridded(bits: Bits, read_satellites: ReadSatellites, polynomials: dict[int, Update]) -> Update:
    """Subtype 9, completed by its network's subtype 8 if there is one."""
    has_troposphere, width, network = bits.unsigned(2), 16 if bits.unsigned(1) else 7, bits.unsigned(5)
    satellites = read_satellites()
    quality, point_count = bits.unsigned(6), bits.unsigned(6)
    zenith_m, residuals = np.full((point_count, 2), np.nan), np.empty((point_count, len(satellites)))
    for point in range(point_count):
        if has_troposphere:
            zenith_m[point] = bits.scaled(9, 0.004), bits.scaled(8, 0.004)
        residuals[point] = bits.scaled_run(len(satellites), width, 0.04)
    if network in polynomials:
        sent = {slant.satellite: slant for slant in polynomials[network].slants}
    else:
        sent = {
            satellite: Slant(satellite, 0, [0.0] * POLYNOMIAL_TERMS, np.empty(0)) for satellite in satellites
        }
    slants = [sent[s]._replace(residual_tecu=residuals[:, k]) for k, s in enumerate(satellites) if s in sent]
    hydrostatic_m, wet_m = zenith_m.T
    return Update(
        network, point_count, quality, [_NOMINAL_HYDROSTATIC_M], hydrostatic_m, _NOMINAL_WET_M, wet_m, slants
    )


def _polynomial(bits: Bits, terms: Sequence[tuple[int, float]], kind: int) -> list[float]:
    sent = [bits.scaled(width, unit) for width, unit in terms[: _TERMS_OF_TYPE[kind]]]
    return sent + [0.0] * (POLYNOMIAL_TERMS - len(sent))


def assemble(updates: Sequence[tuple[Stamp, Update]], regions: dict[int, Region]) -> Atmosphere:
    points = max(len(region.points_deg) for region in regions.values())
    received_ns, epoch_ns, region, _, batch = np.array([stamp for stamp, _ in updates], np.int64).T.copy()
    zenith_sd_m = np.hypot(_ZENITH_SD_FLOOR_M, 1e-3 * _bound([update.quality for _, update in updates]))
    hydrostatic = [(update.hydrostatic_m, update.hydrostatic_residual_m) for _, update in updates]
    wet = [([update.wet_m], update.wet_residual_m) for _, update in updates]
    rows = [(row, s) for row, (_, update) in enumerate(updates) for s in update.slants if s.satellite]
    slant_sd_m = np.hypot(
        _SLANT_SD_FLOOR_M, _SLANT_SD_PER_QUALITY_M * _bound([slant.quality for _, slant in rows])
    )
    return Atmosphere(
        regions,
        AtmosphereSets(region, received_ns, epoch_ns, batch),
        hydrostatic=_surfaces(hydrostatic, 1.0, points, np.zeros(len(updates))),
        wet=_surfaces(wet, 1.0, points, zenith_sd_m),
        slant_set=np.array([row for row, _ in rows], np.int64),
        slant_satellite=np.array([slant.satellite for _, slant in rows], np.int64),
        ionosphere=_surfaces([slant[2:] for _, slant in rows], TECU_L1_M, points, slant_sd_m),
        ranges=None,
        age_s=AGE_S,
        live=True,
    )


def _surfaces(
    sent: Sequence[tuple[list[float], Floats]], unit_m: float, points: int, sd_m: Floats
) -> Surfaces:
    polynomial, residual = np.zeros((len(sent), POLYNOMIAL_TERMS)), np.zeros((len(sent), points))
    for row, (terms, residuals) in enumerate(sent):
        polynomial[row, : len(terms)], residual[row, : len(residuals)] = terms, residuals
    return Surfaces(unit_m * polynomial, unit_m * residual, sd_m, np.zeros(len(sent)))


def _bound(quality: Sequence[int]) -> Floats:
    """The accuracy that a quality indicator stands for; a middling one where it is unknown."""
    class_, value = np.divmod(np.array(quality, np.int64), 8)
    return np.where(class_ + value > 0, 3.0**class_ * (1 + value / 4) - 1, 20.0)
