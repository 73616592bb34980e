"""From the words of RXM-SFRBX to a page of a navigation message, without its framing and parity."""

import numpy as np

from navfusion.formats.broadcast_layouts import D1, D2, FDMA, FNAV, INAV, LNAV
from navfusion.formats.broadcast_pages import Page
from navfusion.formats.corrections.bits import crc24q
from navfusion.geodesy.time import SECOND_NS, gps_to_utc
from navfusion.records.satellites import BDS, GALILEO, GLONASS, SATELLITES_PER_SYSTEM

_GPS_PREAMBLE, _BDS_PREAMBLE = "10001011", "11100010010"
_E5A_SIGNAL = 3
_BDS_OLD_SIGNALS = (0, 1, 2, 3, 4, 10)  # B1I, B2I and B3I, which carry D1 or D2
_BDS_MEO_AND_IGSO = range(6, 59)
_GLONASS_FRAME_NS = 30 * SECOND_NS
_GLONASS_MARGIN_NS = 10 * SECOND_NS  # puts the first four strings well within a frame


def page_of(satellite: int, signal: int, channel: int, words: list[int], time_ns: int) -> Page | None:
    """None for a page of another message, or one that is not sound."""
    system, number = divmod(satellite, SATELLITES_PER_SYSTEM)
    bits = "".join(f"{word:032b}" for word in words)
    if system == GLONASS:
        return _fdma(satellite, bits, channel, time_ns) if len(words) >= 4 else None
    if system == GALILEO:
        return (
            (_fnav if signal == _E5A_SIGNAL else _inav)(satellite, bits, time_ns) if len(words) >= 8 else None
        )
    if len(words) != 10:
        return None
    if system == BDS:
        is_old = signal in _BDS_OLD_SIGNALS and bits[2:].startswith(_BDS_PREAMBLE)
        return _bds(satellite, bits, number in _BDS_MEO_AND_IGSO, time_ns) if is_old else None
    # CNAV starts with the same preamble two bits earlier, and old firmware tells no signal.
    is_lnav = signal == 0 and bits[2:10] == _GPS_PREAMBLE and bits[:8] != _GPS_PREAMBLE
    return _lnav(satellite, bits, time_ns) if is_lnav else None


def _lnav(satellite: int, bits: str, time_ns: int) -> Page:
    data = "".join(bits[at + 2 : at + 26] for at in range(0, 320, 32))
    subframe, body = int(data[43:46], 2), data[48:]
    issue_at = {1: 120, 2: 0, 3: 168}.get(subframe)
    return Page(satellite, LNAV, subframe, None if issue_at is None else body[issue_at:][:8], body, time_ns)


def _inav(satellite: int, bits: str, time_ns: int) -> Page | None:
    even, odd = bits[:114], bits[128:]
    if even[:2] != "00" or odd[:2] != "10" or not _crc_holds(even + odd[:106]):
        return None
    word = even[2:] + odd[2:18]
    number = int(word[:6], 2)
    return Page(satellite, INAV, number, word[6:16] if number < 5 else None, word[6:], time_ns)


def _fnav(satellite: int, bits: str, time_ns: int) -> Page | None:
    number = int(bits[:6], 2)
    body = bits[12 if number == 1 else 6 :]
    return Page(satellite, FNAV, number, body[:10], body, time_ns) if _crc_holds(bits[:238]) else None


def _bds(satellite: int, bits: str, is_d1: bool, time_ns: int) -> Page | None:
    """These carry no issue, so the second at which their frame began stands for one."""
    data = bits[2:28] + "".join(bits[at + 2 : at + 24] for at in range(32, 320, 32))
    subframe, second = int(data[15:18], 2), int(data[18:38], 2)
    if is_d1:
        return Page(satellite, D1, subframe, second - 6 * subframe, data[38:], time_ns)
    number = int(data[38:42], 2)
    return Page(satellite, D2, number, second - 3 * number, data[42:], time_ns) if subframe == 1 else None


def _fdma(satellite: int, bits: str, channel: int, time_ns: int) -> Page:
    frame = bits[96:128], int(gps_to_utc(time_ns) + _GLONASS_MARGIN_NS) // _GLONASS_FRAME_NS
    return Page(satellite, FDMA, int(bits[1:5], 2), frame, bits[5:77], time_ns, channel)


def _crc_holds(bits: str) -> bool:
    return crc24q(np.frombuffer(int(bits, 2).to_bytes(-(-len(bits) // 8)), np.uint8)) == 0
