"""RTCM 3 frames, with state-space corrections and broadcast ephemerides in them."""

import re
from collections.abc import Iterator

import numpy as np

from navfusion.formats.corrections import rtcm_ephemerides, ssr
from navfusion.formats.corrections.bits import Bits, UnreadableError, crc24q
from navfusion.formats.corrections.recording import Recording
from navfusion.records.corrections import Corrections

NAME = "RTCM 3"

_PREAMBLE = b"\xd3"
_HEAD_BYTES = _CRC_BYTES = 3
_CHUNKED_REPLY = re.compile(
    rb"HTTP/1\.[^\0]{0,2000}?Transfer-Encoding: *chunked[^\0]{0,2000}?(?=\r\n\r\n)\r\n", re.I
)
_CHUNK_START = re.compile(rb"\r\n([0-9a-f]{1,6})(?:;[^\r]{0,200})?\r\n", re.I)


def recognises(content: bytes) -> bool:
    return any(payloads_in(without_chunks(content[:65_536])))


def decode(recording: Recording) -> Corrections:
    payloads = list(payloads_in(b"".join(map(without_chunks, recording.contents))))
    recording.report_damage("RTCM frames", payloads.count(None), len(payloads) - payloads.count(None))
    messages, ephemerides, time_ns = [], [], recording.near_ns
    for payload in filter(None, payloads):
        number = int.from_bytes(payload[:2]) >> 4
        try:
            if number in ssr.NUMBERS:
                messages.append(ssr.opened(Bits.of_bytes(payload), time_ns))
                time_ns = messages[-1].epoch_ns
            elif number in rtcm_ephemerides.NUMBERS:
                ephemerides.append((payload, time_ns))
            else:
                raise UnreadableError("neither correction nor ephemeris")
        except UnreadableError as reason:
            recording.count(f"RTCM messages {number} skipped: {reason}")
    satellites, vtec = ssr.decode(messages, recording)
    return Corrections(satellites, None, vtec, rtcm_ephemerides.decode(ephemerides, recording))


def without_chunks(content: bytes) -> bytes:
    """The stream within an NTRIP 2 caster's reply, if that was recorded with its HTTP framing."""
    reply = _CHUNKED_REPLY.match(content)
    chunks, place = [], reply.end() if reply else 0
    while reply and (start := _CHUNK_START.search(content, place)):
        end = start.end() + int(start[1], 16)
        chunks += [content[place : start.start()], content[start.end() : end]]
        place = end
    return b"".join([*chunks, content[place:]])


def payloads_in(content: bytes) -> Iterator[bytes | None]:
    """The payload of each sound frame, and None for each later stretch of other bytes.

    Text and zeros between frames are no damage: casters, receivers and loggers put them there.
    """
    array, start, expected = np.frombuffer(content, np.uint8), content.find(_PREAMBLE), len(content)
    while start >= 0:
        length = int.from_bytes(content[start + 1 : start + _HEAD_BYTES])
        end = start + _HEAD_BYTES + length + _CRC_BYTES
        if length < 1024 and end <= len(content) and crc24q(array[start:end]) == 0:
            if not content[expected:start].isascii():
                yield None
            yield content[start + _HEAD_BYTES : end - _CRC_BYTES]
            start, expected = content.find(_PREAMBLE, end), end
        else:
            start = content.find(_PREAMBLE, start + 1)
    if not content[expected:].isascii():
        yield None
