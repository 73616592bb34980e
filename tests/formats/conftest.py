import random
import subprocess
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from navfusion.formats import registry
from navfusion.formats.format import Source
from navfusion.formats.stamps import Stamps
from navfusion.records.errors import InputError
from navfusion.records.satellites import SYSTEMS, system_of

_INSERTS = [
    b"nan",
    b"-",
    b"1e999",
    b"9" * 30,
    b"\n",
    b",",
    b'"',
    b" ",
    b"\0",
    b"\xff",
    b".",
    b"0",
    b"[",
    b":",
]


def _mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(content) + 1)
        lines, insert = content.splitlines(keepends=True) or [b""], rng.choice(_INSERTS)
        line = rng.randrange(len(lines))
        content = rng.choice(
            [
                content[:at],
                content[:at] + insert + content[at:],
                content[:at] + insert + content[at + len(insert) :],
                content[:at] + bytes([rng.randrange(256)]) + content[at + 1 :],
                content[:at] + content[at + rng.randrange(1, 30) :],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return content


@pytest.fixture
def survives_damage(tmp_path):
    """`survives_damage(content, read)`: each seeded mutation gives a result or our input error.

    With `frame`, the content is a list of payloads. One is mutated and then framed, so its checksum holds.
    """

    def check(content, read, rounds=150, frame=None):
        path, rng = tmp_path / "damaged", random.Random(1)
        content = content.encode() if isinstance(content, str) else content
        parts, frame = (content, frame) if frame else ([content], bytes)
        framed = [frame(part) for part in parts]
        path.write_bytes(b"".join(framed))
        read(path)
        for _ in range(rounds):
            at = rng.randrange(len(parts))
            path.write_bytes(b"".join([*framed[:at], frame(_mutated(parts[at], rng)), *framed[at + 1 :]]))
            with suppress(InputError), warnings.catch_warnings():
                warnings.simplefilter("error")
                read(path)

    return check


@pytest.fixture
def saved(tmp_path):
    """`saved(content)` is the path of a file that holds it."""

    def save(content, name="file.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read_as(notes):
    """`read_as(kind, path, week=2000)` reads through the registry. Other keywords are those of `Source`."""

    def read(kind, *paths, week=None, **keys):
        return registry.read(kind, Source(paths, **{"stamps": Stamps(week=week)} | keys), notes)

    return read


@pytest.fixture
def convbin(rnx2rtkp, tmp_path):
    """`convbin(path, "ubx")` gives the RINEX observations and navigation file that RTKLIB makes of it."""

    def convert(path, kind, *options):
        made = tmp_path / "convbin.obs", tmp_path / "convbin.nav"
        program = Path(rnx2rtkp).with_name("convbin")
        command = [
            program,
            "-r",
            kind,
            "-v",
            "3.04",
            "-f",
            "6",
            "-od",
            "-os",
            "-oi",
            *options,
            "-o",
            made[0],
            "-n",
            made[1],
        ]
        subprocess.run([*command, path], check=True, capture_output=True)
        return made

    return convert


@pytest.fixture
def by_band():
    """`by_band(observations)` maps time, satellite and band to code, phase, Doppler, C/N0 and flags."""

    def rows(log):
        values = np.stack([log.code_m, log.phase_cycles, log.doppler_hz, log.cn0_dbhz, log.flags], axis=2)
        return {
            (time_ns, satellite, name[0]): values[row, column]
            for row, (time_ns, satellite) in enumerate(
                zip(log.time_ns.tolist(), log.satellite.tolist(), strict=True)
            )
            for column, name in enumerate(log.signals[SYSTEMS[system_of(satellite)]])
            if log.code_m[row, column] > 0
        }

    return rows
