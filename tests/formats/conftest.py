import random
import warnings
from contextlib import suppress

import pytest

from navfusion.records.errors import InputError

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
    """`survives_damage(content, read)`: each seeded mutation gives a result or our input error."""

    def check(content, read, rounds=300):
        path, rng = tmp_path / "damaged", random.Random(1)
        content = content.encode() if isinstance(content, str) else content
        path.write_bytes(content)
        read(path)
        for _ in range(rounds):
            path.write_bytes(_mutated(content, rng))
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
