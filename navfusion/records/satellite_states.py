"""What every source of orbits and clocks answers with: broadcast, precise or streamed."""

from dataclasses import dataclass

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.table import Table


@dataclass(frozen=True)
class SatelliteStates(Table):
    """A row for each satellite and time asked for; NaN where the source has no healthy orbit and clock."""

    position_e: Floats  # (n, 3) in the Earth-fixed frame of that same time
    velocity_e: Floats  # (n, 3)
    clock_m: Floats  # c × (satellite time − GPS time), the periodic relativistic term included
    clock_rate_mps: Floats
    at_mass_centre: Bools  # else the position is an antenna phase centre already
    range_sd_m: Floats  # of orbit and clock together, along the line of sight
    range_walk_m2ps: Floats  # how fast that error wanders: variance gained in a second
    issue: Ints  # changes where that error may step: a new ephemeris, another day's clocks
