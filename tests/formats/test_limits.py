"""Past a limit the refusal comes before the memory is spent."""

import struct
import subprocess
import sys
import zlib

import pytest

from navfusion.engine.config import OdometerConfig
from navfusion.engine.loading import load
from navfusion.engine.run_file import load_run_file
from navfusion.engine.sources import read_odometer
from navfusion.formats import files
from navfusion.formats.images import Decoder
from navfusion.formats.kinds import OBSERVATIONS, ODOMETER
from navfusion.records.camera import Image
from navfusion.records.errors import InputError

POS = "% GPST latitude(deg) longitude(deg) height(m) Q ns\n" + "".join(
    f"2100 {k}.0 48.0 9.0 300.0 1 9\n" for k in (1, 2)
)
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 1024**3,) * 2)
from navfusion.cli import main
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_an_archive_of_8_gigabytes_is_refused_under_a_cap_of_2(saved, tmp_path):
    saved(zlib.compress(b"1,2\n" * 2**20, wbits=31) * 2048, "odometer.csv.gz")
    run_file = saved("gnss: {mode: fixes, fixes: odometer.csv.gz}", "run.yaml")
    command = [sys.executable, "-c", CAPPED, "run", run_file, "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "more than the limit" in " ".join(done.stderr.split())) == (2, True), done.stderr


def test_a_large_file_is_refused_unread(saved, read_as):
    with (path := saved("time,speed\n")).open("ab") as file:
        file.truncate(files.SIZE_LIMIT_BYTES + 1)
    with pytest.raises(InputError, match="more than the limit of 4,096 MiB"):
        read_as(ODOMETER, path)


def test_what_is_measured_first_is_still_read_whole(saved, monkeypatch):
    monkeypatch.setattr(files, "_HELD_ON_TRUST_BYTES", 1000)
    assert files.read_bytes(saved(zlib.compress(b"12345" * 50_000, wbits=31))) == b"12345" * 50_000


@pytest.mark.parametrize("kind", [ODOMETER, OBSERVATIONS], ids=lambda kind: kind.key)
@pytest.mark.parametrize(("filler", "message"), [("\n", "nearly empty"), ("1", "longer than the limit")])
def test_lines(saved, read_as, kind, filler, message):
    with pytest.raises(InputError, match=message):
        read_as(kind, saved("x" + filler * 1_100_000))


@pytest.mark.parametrize(
    ("side", "message"), [(5_000, "calibration is for 640"), (11_000, "limit"), (60_000, "limit")]
)
def test_an_image_is_judged_by_its_header(saved, side, message):
    chunks = [b"IHDR" + struct.pack(">2I5B", side, side, 8, 0, 0, 0, 0), b"IDAT"]
    png = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    with pytest.raises(InputError, match=message):
        Decoder((640, 480)).decode(Image(saved(b"\x89PNG\r\n\x1a\n" + png)))


def test_sample_rate(saved, notes):
    with pytest.raises(InputError, match="100,000 Hz, above the limit"):
        read_odometer(OdometerConfig(file=saved("time,speed\n1.00001,0\n1.00002,0\n")), 0, notes)


@pytest.mark.parametrize(
    ("last_week", "message"), [(2150, "limit of 100 days"), (2102, "lower output.rate_hz")]
)
def test_a_stray_stamp(saved, notes, last_week, message):
    rows = [(2100, 1), (2100, 1.01), (2100, 1.02), (last_week, 2)]
    imu = "week,time,gx,gy,gz,ax,ay,az\n" + "".join(
        f"{week},{second},0,0,0,0,0,9.8\n" for week, second in rows
    )
    settings = {"file": saved(imu), "time": {"format": "week_and_seconds"}}
    config = load_run_file({"gnss": {"mode": "fixes", "fixes": saved(POS, "fixes.pos")}, "imu": settings})
    with pytest.raises(InputError, match=message):
        load(config, notes, lambda stage, share: None)
