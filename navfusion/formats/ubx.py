"""u-blox logs: raw observations (RXM-RAWX), ephemerides (RXM-SFRBX) and fixes (NAV-PVT, NAV-HPPOSLLH)."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from navfusion.formats.broadcast_pages import Page, assemble
from navfusion.formats.corrections.recording import nearest_time, satellite_of
from navfusion.formats.format import Format, Holdings, Sample, Source, library
from navfusion.formats.kinds import FIXES, NAVIGATION, OBSERVATIONS, REFERENCE, Kind
from navfusion.formats.nmea import has_fixes, read_nmea
from navfusion.formats.signal_rows import SignalRows, as_observations
from navfusion.formats.stamps import MAX_WEEK, UndatedError
from navfusion.formats.ubx_frames import (
    FIRST_CHANNEL,
    HPPOSLLH,
    PVT,
    RAWX,
    SFRBX,
    SYSTEM_OF_ID,
    messages_in,
    read_messages,
)
from navfusion.formats.ubx_pages import page_of
from navfusion.geodesy.frames import to_ecef
from navfusion.geodesy.time import WEEK_NS, WEEK_S, from_calendar, from_week
from navfusion.records.ephemerides import Navigation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations, Receiver
from navfusion.records.satellites import GLONASS, SATELLITES_PER_SYSTEM, system_of
from navfusion.records.trajectory import Status, Trajectory

_EPOCH = struct.Struct("<dHxB4x")  # seconds, week, number of measurements
_MEASUREMENT = np.dtype(
    [("code", "<f8"), ("phase", "<f8"), ("doppler", "<f4")]
    + [(name, "u1") for name in ("gnss", "number", "signal", "channel")]
    + [("lock_ms", "<u2")]
    + [(name, "u1") for name in ("cn0", "code_sd", "phase_sd", "doppler_sd", "status", "reserved")]
)
_CODE_VALID, _PHASE_VALID, _HALF_CYCLE_KNOWN, _HALF_CYCLE_REMOVED = 1, 2, 4, 8
_NO_PHASE_SD = 15
_SIGNALS = {  # by gnssId, in the order of sigId
    0: "1C - - 2L 2S - 5I 5Q",
    2: "1C 1B - 5I 5Q 7I 7Q - 6B 6C 6A",
    3: "2I 2I 7I 7I 6I 1P 1D 5P 5D - 6I",
    5: "1C 1Z - - 2S 2L - - 5I 5Q - - 1E",
    6: "1C - 2C",
}
_LARGEST_VALUE = 1e10
_FIXES_FROM_SATELLITES = (3, 4)  # three-dimensional, alone or with dead reckoning
_STATUS_OF_CARRIER = (Status.CODE, Status.FLOAT, Status.FIXED, Status.CODE)
_MILLISECOND_NS = 1_000_000


def read_ubx_observations(source: Source, notes: Notes) -> Observations:
    epochs = [(_epoch_ns(payload), payload) for name, payload in read_messages(source, notes) if name == RAWX]
    timed = {time_ns: payload[_EPOCH.size :] for time_ns, payload in reversed(epochs) if time_ns}
    notes.count("observations", "skipped: epoch without a time, or repeated", len(epochs) - len(timed))
    sent = np.frombuffer(b"".join(timed.values()), _MEASUREMENT)
    counts = np.array([len(block) // _MEASUREMENT.itemsize for block in timed.values()], np.int64)
    time_ns = np.repeat(np.array(list(timed), np.int64), counts)

    systems, signals = np.full(256, -1), np.full((256, 256), "-", "U2")
    for gnss, names in _SIGNALS.items():
        systems[gnss], signals[gnss, : len(names.split())] = SYSTEM_OF_ID[gnss], names.split()
    signal = signals[sent["gnss"], sent["signal"]]
    known = (signal != "-") & (sent["number"] > 0) & (sent["number"] < SATELLITES_PER_SYSTEM)
    notes.count("observations", "skipped: another system, or an unknown signal", np.count_nonzero(~known))
    if not known.any():
        cure = "Record it with UBX-RXM-RAWX enabled, or use its positions with gnss.mode: fixes."
        raise InputError("this u-blox log holds no raw observations", cure, file=source.path)
    sent = sent[known]
    satellite = systems[sent["gnss"]] * SATELLITES_PER_SYSTEM + sent["number"]
    glonass = (system_of(satellite) == GLONASS) & (sent["channel"] < 14)
    channel = sent["channel"][glonass].astype(int) + FIRST_CHANNEL
    channels = dict(zip(satellite[glonass].tolist(), channel.tolist(), strict=True))
    rows = SignalRows(time_ns[known], satellite, signal[known], *_measurements(sent))
    return as_observations(rows, Receiver(receiver_type="u-blox"), channels, notes)


def _epoch_ns(rawx: bytes) -> int | None:
    seconds, week, count = _EPOCH.unpack(rawx[: _EPOCH.size].ljust(_EPOCH.size, b"\0"))
    is_whole = len(rawx) == _EPOCH.size + count * _MEASUREMENT.itemsize
    return (
        int(from_week(week, seconds))
        if is_whole and 0 < week <= MAX_WEEK and 0 <= seconds <= WEEK_S
        else None
    )


def _measurements(sent: np.ndarray) -> tuple[np.ndarray, ...]:
    """The columns of `SignalRows` from the code on."""

    def values(name: str, valid: np.ndarray | bool = True) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            column = sent[name].astype(float)
        return np.where(valid & (column != 0) & (np.abs(column) < _LARGEST_VALUE), column, np.nan)

    def has(bit: int) -> np.ndarray:
        return sent["status"] & bit != 0

    return (
        values("code", has(_CODE_VALID)),
        values("phase", has(_PHASE_VALID) & (sent["phase_sd"] & 15 != _NO_PHASE_SD)),
        values("doppler"),
        values("cn0"),
        sent["lock_ms"].astype(np.int64),
        ~has(_HALF_CYCLE_KNOWN),
        has(_HALF_CYCLE_REMOVED),
    )


def read_ubx_navigation(source: Source, notes: Notes) -> Navigation:
    navigation = assemble(_pages(source, notes))
    if not len(navigation.kepler) + len(navigation.glonass):
        cure = "Record a minute or more with UBX-RXM-SFRBX enabled, or give a RINEX navigation file."
        raise InputError("this u-blox log holds no complete ephemeris", cure, file=source.path)
    return navigation


def _pages(source: Source, notes: Notes) -> Iterator[Page]:
    """Each is dated by the epoch before it."""
    messages = [
        (n, p if n == SFRBX else _epoch_ns(p)) for n, p in read_messages(source, notes) if n in (RAWX, SFRBX)
    ]
    time_ns = next((sent for _, sent in messages if isinstance(sent, int)), source.near_ns)
    for _, sent in messages:
        if isinstance(sent, int):
            time_ns = sent
        elif sent and len(sent) > 8 and sent[0] in SYSTEM_OF_ID:
            if time_ns is None:
                cure = "Record UBX-RXM-RAWX beside them."
                raise UndatedError("nothing dates its ephemerides", cure, file=source.path)
            satellite = satellite_of(SYSTEM_OF_ID[sent[0]], sent[1])
            words = np.frombuffer(sent, "<u4", (len(sent) - 8) // 4, 8).tolist()
            if satellite and (page := page_of(satellite, sent[2], sent[3] + FIRST_CHANNEL, words, time_ns)):
                yield page


def read_ubx_fixes(source: Source, notes: Notes) -> Trajectory:
    """From the log's NMEA sentences if it has no NAV-PVT."""
    sent = [message for message in read_messages(source, notes) if message[0] in (PVT, HPPOSLLH)]
    if not any(name == PVT for name, _ in sent):
        return read_nmea(source, notes)
    pyubx2 = library("pyubx2", "ublox", source.path)
    sizes = {PVT: 92, HPPOSLLH: 36}
    parsed = [
        (n, pyubx2.UBXMessage(n[:1], n[1:], pyubx2.GET, payload=p)) for n, p in sent if len(p) == sizes[n]
    ]
    precise = {
        message.iTOW: message for name, message in parsed if name == HPPOSLLH and not message.invalidLlh
    }
    solutions = [message for name, message in parsed if name == PVT]
    fixes = [message for message in solutions if _is_fix(message)]
    notes.count("fixes", "dropped: no solution", len(solutions) - len(fixes))
    if not fixes:
        raise InputError("the receiver never had a fix", "Give another file.", file=source.path)
    places = [precise.get(fix.iTOW, fix) for fix in fixes]
    return Trajectory.of(
        np.array([_fix_time_ns(fix) for fix in fixes]),
        to_ecef(np.array([(np.radians(at.lat), np.radians(at.lon), at.height / 1e3) for at in places])),
        velocity_n=np.array([(fix.velN, fix.velE, fix.velD) for fix in fixes]) / 1e3,
        position_sd_n=np.array([(at.hAcc or np.nan, at.hAcc or np.nan, at.vAcc or np.nan) for at in places])
        / 1e3,
        velocity_sd_n=np.array([[fix.sAcc or np.nan] * 3 for fix in fixes]) / 1e3,
        status=np.array([_STATUS_OF_CARRIER[fix.carrSoln] for fix in fixes], np.int64),
        satellites=np.array([fix.numSV for fix in fixes]),
    )


def _is_fix(pvt: Any) -> bool:
    is_dated = pvt.validDate and 1980 <= pvt.year <= 2170 and pvt.iTOW < 1000 * WEEK_S
    return bool(is_dated and pvt.gnssFixOk and pvt.fixType in _FIXES_FROM_SATELLITES and abs(pvt.lat) <= 90)


def _fix_time_ns(pvt: Any) -> int:
    """iTOW needs no leap seconds, but is rounded to the millisecond; `nano` has the rest."""
    rest_ns = (pvt.nano + _MILLISECOND_NS // 2) % _MILLISECOND_NS - _MILLISECOND_NS // 2
    day_ns = int(from_calendar(pvt.year, pvt.month, pvt.day))
    return nearest_time(pvt.iTOW * _MILLISECOND_NS + rest_ns, WEEK_NS, day_ns)


def _survey(sample: Sample) -> Holdings:
    names = {name for name, _ in messages_in(sample.head)}
    held: dict[Kind[Any], object] = {OBSERVATIONS: RAWX in names, NAVIGATION: SFRBX in names}
    held[FIXES] = PVT in names or has_fixes(sample.head)
    return {kind: {} for kind in held if held[kind]}


FORMAT = Format(
    "u-blox UBX",
    lambda sample: len(list(messages_in(sample.head))) > 1,
    {
        OBSERVATIONS: read_ubx_observations,
        NAVIGATION: read_ubx_navigation,
        FIXES: read_ubx_fixes,
        REFERENCE: read_ubx_fixes,
    },
    survey=_survey,
)
