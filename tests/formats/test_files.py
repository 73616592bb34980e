import bz2
import gzip
import io
import zipfile

import ncompress
import pytest

from navfusion.formats import files
from navfusion.formats.files import read_bytes
from navfusion.records.errors import InputError

CONTENT = b"time,speed\n" + b"".join(b"%d,2.5\n" % k for k in range(300))


def zipped(*contents):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for k, content in enumerate(contents):
            archive.writestr(zipfile.ZipInfo(f"{k}.csv"), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def gzipped(content):
    return gzip.compress(content, mtime=0)


def compressed(content):
    return ncompress.compress(content)


PACKERS = [gzipped, bz2.compress, compressed, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_known_by_content(saved, pack):
    assert read_bytes(saved(pack(CONTENT), "plain.csv")) == CONTENT


@pytest.mark.parametrize("pack", PACKERS)
def test_a_small_archive_cannot_fill_the_memory(saved, monkeypatch, pack):
    monkeypatch.setattr(files, "SIZE_LIMIT_BYTES", 100_000)
    with pytest.raises(InputError, match="more than the limit"):
        read_bytes(saved(pack(b"0" * 200_000)))


@pytest.mark.parametrize("pack", PACKERS)
def test_damaged_archives(survives_damage, pack):
    survives_damage(pack(CONTENT), read_bytes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzipped(CONTENT)[:-20], "cannot be unpacked"),
        (zipped(CONTENT, CONTENT), "holds 2"),
    ],
)
def test_refusals_name_file_and_cause(saved, content, message):
    with pytest.raises(InputError, match=f"file.txt: .*{message}"):
        read_bytes(saved(content))


def test_what_is_no_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        read_bytes(tmp_path / "absent")
