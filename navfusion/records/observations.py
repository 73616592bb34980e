"""A receiver's raw measurements."""

from dataclasses import dataclass, field

from navfusion._numeric import Floats, Ints
from navfusion.records.table import Table

LOSS_OF_LOCK = 1
HALF_CYCLE_DOUBT = 2


@dataclass(frozen=True)
class Receiver:
    """What an observation file's header says of the equipment. Text that it lacks is empty."""

    marker: str = ""
    receiver_type: str = ""
    antenna_type: str = ""  # ANTEX's 20 characters: model in 16, radome in 4
    antenna_offset_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # marker to antenna reference point
    approximate_position_e: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class Observations(Table):
    """A row for each satellite at each epoch, sorted by time and then satellite. NaN means missing.

    The measurements have a column for each signal: column j of a GPS row is `signals["G"][j]`.
    """

    time_ns: Ints  # the receiver's tag, in GPS time
    satellite: Ints
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    flags: Ints  # of the phase: LOSS_OF_LOCK | HALF_CYCLE_DOUBT
    signals: dict[str, tuple[str, ...]]
    receiver: Receiver = Receiver()
    glonass_channels: dict[int, int] = field(default_factory=dict)  # by satellite
