import numpy as np
import pytest

from navfusion.engine.run_file import load_run_file
from navfusion.engine.sources import read_odometer
from navfusion.formats import kinds, registry
from navfusion.formats.format import Format
from navfusion.formats.kinds import Kind
from navfusion.records.errors import InputError
from navfusion.records.sensors import OdometerLog

KINDS = {kind.key: kind for kind in vars(kinds).values() if isinstance(kind, Kind)}


def test_every_sample_file_is_known_and_read(data, read_as):
    files = [path for path in (data / "formats").rglob("*") if path.is_file()]
    assert len(files) > 50
    for path in files:
        (key, settings), *_ = registry.identify(path).holds.items()
        assert read_as(KINDS[key], path, topic=settings.get("topic"), near_ns=1_233_500_000 * 10**9), path


def test_every_file_of_a_real_log_is_known_as_what_its_run_file_says(data):
    for run_file in data.glob("*/run.yaml"):
        config = load_run_file(run_file)
        for key in KINDS:
            section, name = key.split(".")
            given = getattr(getattr(config, section), name, None) or ()
            for path in given if isinstance(given, tuple) else [given]:
                assert key in registry.identify(path).holds, path


def test_other_files_are_unknown(data, saved):
    picture = next((data / "kitti-0039/images").iterdir())
    for path in (
        data / "README.md",
        data / "esbc/run.yaml",
        data / "kitti-0009/labels.txt.gz",
        data,
        picture,
        saved(""),
    ):
        assert registry.identify(path) is None


def test_a_file_under_the_wrong_key(data, read_as):
    with pytest.raises(InputError, match=r"format is RINEX navigation.* Give it under gnss\.navigation"):
        read_as(kinds.OBSERVATIONS, data / "formats/ab422100.18n")
    with pytest.raises(InputError, match="files of one format"):
        read_as(kinds.OBSERVATIONS, data / "boulder-walk/rover.ubx", data / "boulder-walk/rover.rnx.gz")


def test_a_key_that_the_format_ignores_is_told(data, read_as, notes):
    read_as(kinds.FIXES, data / "kitti-0039/fixes.pos", topic="/fix")
    assert "gnss.topic is not used" in notes.warnings[0]


def test_a_new_format_is_one_registration(saved, monkeypatch, notes):
    def read(source, notes):
        return OdometerLog(np.array([10**18]), np.array([float(source.path.read_text()[5:])]))

    own = Format(
        "wheel",
        lambda s: s.text.startswith("WHEEL"),
        {kinds.ODOMETER: read},
        (),
        {kinds.ODOMETER: {"unit": "km/h"}},
    )
    monkeypatch.setattr(registry, "FORMATS", (*registry.FORMATS, own))
    path = saved("WHEEL 36")
    config = load_run_file(
        {"gnss": {"mode": "fixes", "fixes": saved("x", "fixes")}, "odometer": {"file": path}}
    )
    assert registry.identify(path) == registry.Found("wheel", {"odometer.file": {"unit": "km/h"}})
    assert read_odometer(config.odometer, None, notes).speed_mps.tolist() == [10]
