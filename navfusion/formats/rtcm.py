"""A recorded RTCM 3 stream as observations or as ephemerides. `corrections` reads its corrections."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from navfusion._numeric import Ints
from navfusion.formats import rtcm_msm
from navfusion.formats.corrections import rtcm_ephemerides, ssr
from navfusion.formats.corrections.bits import UnreadableError
from navfusion.formats.corrections.recording import Recording, nearest_time, satellite_of
from navfusion.formats.corrections.rtcm import NAME, payloads_in, recognises, without_chunks
from navfusion.formats.files import read_bytes
from navfusion.formats.format import Format, Holdings, Sample, Source
from navfusion.formats.kinds import CORRECTIONS, NAVIGATION, OBSERVATIONS, Kind
from navfusion.formats.signal_rows import SignalRows, as_observations
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import (
    BDT_BEHIND_GPS_NS,
    BDT_FIRST_WEEK,
    DAY_NS,
    SECOND_NS,
    WEEK_NS,
    from_week,
    gps_to_utc,
    utc_to_gps,
)
from navfusion.records.ephemerides import Navigation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations, Receiver
from navfusion.records.satellites import BDS, GLONASS, SATELLITES_PER_SYSTEM, frequency_hz

_MILLISECOND_NS = 1_000_000
_MOSCOW_AHEAD_NS = 3 * 3600 * SECOND_NS
_UNKNOWN_DAY = 7
_GLONASS_EPHEMERIS, _STATION = 1020, (1005, 1006, 1007, 1008, 1033)
# The fields of toe and week, and the first week. GPS's own week rolls over too soon to be of use.
_GALILEO_DATE = ("DF304", "DF289", 1024)
_DATES = {
    1019: ("DF093", "", 0),
    1042: ("DF505", "DF489", BDT_FIRST_WEEK),
    1045: _GALILEO_DATE,
    1046: _GALILEO_DATE,
}


def read_rtcm_observations(source: Source, notes: Notes) -> Observations:
    payloads = _read_payloads(source, notes)
    parts = []
    for payload, time_ns in _timed(payloads, source) if _of(payloads, *rtcm_msm.NUMBERS) else ():
        if _number(payload) in rtcm_msm.NUMBERS:
            try:
                cells = rtcm_msm.cells_of(payload, _number(payload) % 10)
            except UnreadableError as reason:
                notes.count("observations", f"skipped: RTCM message {reason}")
            else:
                parts.append((time_ns, rtcm_msm.SYSTEM_OF_SERIES[_number(payload) // 10], cells))
    rows, channels = _signal_rows(parts, _sent_channels(payloads), notes) if parts else (None, {})
    if not rows:
        cure = "Record MSM4 to MSM7, or convert older messages to RINEX."
        raise InputError(
            "this RTCM stream holds no multiple-signal message that we read", cure, file=source.path
        )
    if len({int.from_bytes(payload[1:3]) & 0xFFF for payload in _of(payloads, *rtcm_msm.NUMBERS)}) > 1:
        notes.warn(f"{source.path} names several stations; all are taken as one receiver.")
    return as_observations(rows, _receiver(payloads), channels, notes)


def read_rtcm_navigation(source: Source, notes: Notes) -> Navigation:
    payloads = _read_payloads(source, notes)
    timed = _timed(payloads, source) if _of(payloads, *rtcm_ephemerides.NUMBERS) else ()
    sent = [(payload, time_ns) for payload, time_ns in timed if _number(payload) in rtcm_ephemerides.NUMBERS]
    navigation = rtcm_ephemerides.decode(sent, Recording(source.paths, (), (), 0, None, notes))
    if navigation is None or not len(navigation.kepler) + len(navigation.glonass):
        raise InputError("this RTCM stream holds no ephemeris", "Give a navigation file.", file=source.path)
    return navigation


def _read_payloads(source: Source, notes: Notes) -> list[bytes]:
    found = list(payloads_in(b"".join(without_chunks(read_bytes(path)) for path in source.paths)))
    if damaged := found.count(None):
        notes.warn(
            f"{source.path}: {damaged} of {len(found)} RTCM frames are damaged or cut off, and are skipped."
        )
    return list(filter(None, found))


def _number(payload: bytes) -> int:
    return int.from_bytes(payload[:2]) >> 4


def _of(payloads: list[bytes], *numbers: int) -> list[bytes]:
    return [payload for payload in payloads if _number(payload) in numbers]


def _parsed(payloads: list[bytes], *numbers: int, most: int = 100) -> Iterator[Any]:
    """The first distinct messages with these numbers, as pyrtcm reads them."""
    from pyrtcm import RTCMMessage, RTCMTypeError

    for payload in list(dict.fromkeys(_of(payloads, *numbers)))[:most]:
        with suppress(RTCMTypeError):
            yield RTCMMessage(payload)


def _timed(payloads: list[bytes], source: Source) -> Iterator[tuple[bytes, int]]:
    """Each with the time of the latest observations."""
    time_ns = _start_ns(payloads, source)
    for payload in payloads:
        if _number(payload) in rtcm_msm.NUMBERS:
            time_ns = _epoch_ns(payload, time_ns)
        yield payload, time_ns


def _epoch_ns(msm: bytes, near_ns: int) -> int:
    system, field = rtcm_msm.SYSTEM_OF_SERIES[_number(msm) // 10], rtcm_msm.epoch_field(msm)
    if system != GLONASS:
        return nearest_time(field * _MILLISECOND_NS + BDT_BEHIND_GPS_NS * (system == BDS), WEEK_NS, near_ns)
    day, of_day_ms = divmod(field, 1 << 27)
    utc_ns = day * DAY_NS + of_day_ms * _MILLISECOND_NS - _MOSCOW_AHEAD_NS
    period_ns = DAY_NS if day == _UNKNOWN_DAY else WEEK_NS
    return int(utc_to_gps(nearest_time(utc_ns, period_ns, int(gps_to_utc(near_ns)))))


def _start_ns(payloads: list[bytes], source: Source) -> int:
    """The week is that of the run file, or of the stream's Galileo or BDS ephemerides, or of other files."""
    toes_s, dates_ns = [], []
    for message in _parsed(payloads, *_DATES):
        toe, week, first_week = _DATES[int(message.identity)]
        toes_s.append(getattr(message, toe))
        dates_ns += [int(from_week(first_week + getattr(message, week), toes_s[-1]))] if week else []
    near_ns = sorted(dates_ns)[len(dates_ns) // 2] if dates_ns else source.near_ns
    if observed := _of(payloads, *rtcm_msm.NUMBERS)[:20]:
        first = min(observed, key=lambda msm: rtcm_msm.SYSTEM_OF_SERIES[_number(msm) // 10] == GLONASS)
        second = _epoch_ns(first, near_ns or 0) % WEEK_NS / SECOND_NS
    elif toes_s:
        second = sorted(toes_s)[len(toes_s) // 2]
    else:
        second = (near_ns or 0) % WEEK_NS / SECOND_NS
    return int(from_week(source.stamps.week_of(second, near_ns, source.path), second))


def _sent_channels(payloads: list[bytes]) -> dict[int, int]:
    by_satellite_and_channel = {payload[:3]: payload for payload in _of(payloads, _GLONASS_EPHEMERIS)}
    one_each = list(by_satellite_and_channel.values())
    sent = {
        satellite_of(GLONASS, each.DF038): int(each.DF040) - 7
        for each in _parsed(one_each, _GLONASS_EPHEMERIS)
    }
    return {satellite: channel for satellite, channel in sent.items() if satellite}


def _signal_rows(
    parts: list[tuple[int, int, rtcm_msm.Cells]], channels: dict[int, int], notes: Notes
) -> tuple[SignalRows, dict[int, int]]:
    """And the GLONASS channels, with those that the messages add."""
    times_ns, systems, each = zip(*parts, strict=True)
    time_ns, system = (
        np.repeat(column, [len(cells.number) for cells in each]) for column in (times_ns, systems)
    )
    cells = rtcm_msm.Cells(*map(np.concatenate, zip(*each, strict=True)))
    signal = _signal_names(system, cells.signal)
    known = (signal != "0") & (cells.number < SATELLITES_PER_SYSTEM)
    notes.count("observations", "skipped: another system, or an unknown signal", np.count_nonzero(~known))
    satellite = system * SATELLITES_PER_SYSTEM + cells.number * known
    told = known & (system == GLONASS) & (cells.information >= 0) & (cells.information < 14)
    channels = channels | dict(
        zip(satellite[told].tolist(), (cells.information[told] - 7).tolist(), strict=True)
    )
    carrier_hz = frequency_hz(satellite, signal.astype("U1").astype(np.int64), channels)
    if (known & (system == GLONASS) & np.isnan(carrier_hz)).any():
        notes.warn(
            "GLONASS phases are left out where the RTCM stream tells no channel: record 1020, 1085 or 1087."
        )
    rows = SignalRows(
        time_ns,
        satellite,
        signal,
        code_m=cells.code_ms * LIGHT_SPEED_MPS / 1e3,
        phase_cycles=cells.phase_ms * carrier_hz / 1e3,
        doppler_hz=-cells.rate_mps * carrier_hz / LIGHT_SPEED_MPS,
        cn0_dbhz=cells.cn0_dbhz,
        lock_ms=cells.lock_ms,
        half_cycle_doubt=cells.half_cycle_doubt > 0,
        half_cycle_removed=np.zeros(len(signal), bool),
    )
    return rows.take(known), channels


def _signal_names(system: Ints, signal: Ints) -> np.ndarray:
    """An unknown one is named "0"."""
    from pyrtcm import rtcmtables

    names = np.full((len(rtcm_msm.SYSTEM_OF_SERIES), 33), "0", "U2")
    for series, own_system in rtcm_msm.SYSTEM_OF_SERIES.items():
        for place, (_, name) in rtcmtables.PRNSIGMAP[str(series)][1].items():
            names[own_system, place] = name
    return names[system, signal]


def _receiver(payloads: list[bytes]) -> Receiver:
    sent = {name: value for each in _parsed(payloads, *_STATION) for name, value in vars(each).items()}

    def text(field: str) -> str:
        return "".join(str(value) for name, value in sent.items() if name.startswith(field)).strip()

    x, y, z = (float(sent.get(field, 0)) for field in ("DF025", "DF026", "DF027"))
    receiver = Receiver("", text("DF228"), text("DF030"), (0.0, 0.0, float(sent.get("DF028", 0))))
    return (
        replace(receiver, approximate_position_e=(x, y, z))
        if 6.3e6 < np.linalg.norm([x, y, z]) < 6.5e6
        else receiver
    )


def _survey(sample: Sample) -> Holdings:
    numbers = set(map(_number, filter(None, payloads_in(without_chunks(sample.head)))))
    own: dict[Kind[Any], Any] = {
        OBSERVATIONS: rtcm_msm.NUMBERS,
        NAVIGATION: rtcm_ephemerides.NUMBERS,
        CORRECTIONS: ssr.NUMBERS,
    }
    return {kind: {} for kind in own if numbers.intersection(own[kind])}


FORMAT = Format(
    NAME,
    lambda sample: not sample.text and recognises(sample.head),
    {OBSERVATIONS: read_rtcm_observations, NAVIGATION: read_rtcm_navigation},
    survey=_survey,
)
