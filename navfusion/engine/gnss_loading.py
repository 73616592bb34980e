"""From the `gnss` section of a run file to observations that are ready for the filter."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from navfusion.engine.checks.clocks import require_coverage
from navfusion.engine.config import GnssConfig, RunConfig
from navfusion.engine.correction_loading import load_corrections, with_corrections
from navfusion.engine.sources import read_navigation
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.formats.kinds import Kind, Record
from navfusion.gnss.base_station import against_base
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.epochs import GnssLog
from navfusion.gnss.model import prepare
from navfusion.gnss.precise import PreciseOrbits
from navfusion.gnss.products import OrbitSource, Products
from navfusion.gnss.sightings import Selection
from navfusion.gnss.troposphere import Troposphere
from navfusion.records.biases import Biases
from navfusion.records.ephemerides import Navigation
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.satellites import SYSTEM_NAMES, SYSTEMS, system_of


def load_gnss(config: RunConfig, observations: Observations, notes: Notes) -> GnssLog:
    gnss = config.gnss
    products, selection = load_products(gnss, notes, observations), selection_of(gnss)
    log = prepare(with_antenna(observations, gnss.antenna_type), products, selection, notes)
    if gnss.mode == "rtk" and gnss.base is not None:
        base_notes, position_e = Notes(), np.array(gnss.base.position_ecef_m)
        source = Source(gnss.base.observations, near_ns=int(observations.time_ns[0]))
        base = with_antenna(registry.read(kinds.OBSERVATIONS, source, base_notes), gnss.base.antenna_type)
        log = against_base(log, prepare(base, products, selection, base_notes, position_e), notes)
        for warning in base_notes.warnings:
            notes.warn(warning if warning in notes.warnings else f"Base station: {warning}")
    _warn_of_what_lacks(gnss, products, log, notes)
    return log


def selection_of(gnss: GnssConfig) -> Selection:
    return Selection("".join(gnss.systems or SYSTEMS), gnss.frequencies, np.radians(gnss.elevation_mask_deg))


def with_antenna(observations: Observations, antenna_type: str | None) -> Observations:
    if antenna_type is None:
        return observations
    return replace(observations, receiver=replace(observations.receiver, antenna_type=antenna_type))


def load_products(gnss: GnssConfig, notes: Notes, observations: Observations | None = None) -> Products:
    """Corrections are read only for given observations, which tell their time and their region."""

    def read(kind: Kind[Record], paths: Sequence[Path]) -> Record | None:
        return registry.read(kind, Source(paths), notes) if paths else None

    near_ns = None if observations is None else int(observations.time_ns[0])
    navigation = read_navigation(gnss, near_ns, notes) if gnss.navigation else Navigation()
    corrections = None
    if gnss.corrections and observations is not None:
        corrections = load_corrections(gnss, observations, notes)
        navigation = Navigation.merged([navigation, corrections.navigation or Navigation()])
    broadcast = BroadcastOrbits(navigation)
    orbits: OrbitSource = broadcast
    covered = {"navigation": navigation.time_ns}
    if gnss.orbits and not (gnss.mode == "spp" and gnss.navigation):
        precise, clocks = (
            registry.read(kinds.ORBITS, Source(gnss.orbits), notes),
            read(kinds.CLOCKS, gnss.clocks),
        )
        orbits = PreciseOrbits(precise, clocks)
        covered = {"orbits": precise.time_ns, "clocks": (clocks or precise).time_ns}
    if observations is not None:
        require_coverage(covered, observations.time_ns)
    products = Products(
        orbits=orbits,
        broadcast=broadcast,
        biases=read(kinds.BIASES, gnss.biases + gnss.ionosphere_maps) or Biases(),
        antennas=read(kinds.ANTENNAS, gnss.antennas),
        troposphere=Troposphere(read(kinds.TROPOSPHERE_GRIDS, gnss.troposphere_grids)),
        ionosphere_maps=read(kinds.IONOSPHERE_MAPS, gnss.ionosphere_maps),
        klobuchar=navigation.klobuchar,
        ocean_loading=read(kinds.OCEAN_LOADING, gnss.ocean_loading) or (),
        earth_rotation=read(kinds.EARTH_ROTATION, gnss.earth_rotation),
        glonass_channels=navigation.glonass_channels,
    )
    if corrections is None or observations is None:
        return products
    return with_corrections(products, navigation, corrections, observations, gnss.mode)


def _warn_of_what_lacks(gnss: GnssConfig, products: Products, log: GnssLog, notes: Notes) -> None:
    in_use = np.flatnonzero(np.bincount(system_of(log.links.satellite))).tolist()
    for letter in gnss.systems or ():
        if (system := SYSTEMS.index(letter)) not in in_use:
            notes.warn(f"{SYSTEM_NAMES[system]} is not used: it lacks observations, orbits or clocks.")
    if gnss.mode == "rtk":
        return
    on_one_band = len(log.signals) < 1.5 * len(log.links)
    if (
        on_one_band
        and products.klobuchar is None
        and not (products.ionosphere_maps or products.vtec or products.atmosphere)
    ):
        notes.warn(
            "Most satellites have one frequency, and there are no Klobuchar coefficients or ionosphere maps: "
            "the position may be off by metres, and its σ is wide. Give gnss.ionosphere_maps."
        )
    if gnss.mode == "spp":
        return
    if products.is_broadcast:
        notes.warn(
            "PPP runs on broadcast orbits and is good to a metre at best. Give gnss.orbits and gnss.clocks."
        )
    elif products.antennas is None:
        notes.warn("There is no antenna file, so the position may be off by decimetres. Give gnss.antennas.")
    if not np.isfinite(log.signals.phase_m).any():
        notes.warn("The observations have no usable phase: the position rests on code.")
    elif gnss.mode != "ppp" and not log.signals.integer.any():
        notes.warn(
            "No ambiguity can be fixed: no signal in use has a phase bias. Give one under gnss.biases."
        )
