"""Each test here changes a good log in one way, as real logs arrive, and runs it as a user would."""

import gzip
import re
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import navfusion
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations
from navfusion.records.notes import Notes


class Copy:
    """A log whose files may be changed. `good` is the result of the log as it was."""

    def __init__(self, source, folder, *overrides):
        shutil.copytree(
            source, folder, ignore=shutil.ignore_patterns("images"), copy_function=shutil.copyfile
        )
        folder.chmod(0o755)
        self.folder, self.run_file, self._source, self._overrides = (
            folder,
            folder / "run.yaml",
            source,
            overrides,
        )

    def good(self, *overrides):
        return _good(self._source, (*self._overrides, *overrides))

    def run(self, *overrides, out=None):
        return navfusion.run(self.run_file, out, overrides=[*self._overrides, *overrides])

    def refusal(self, *overrides):
        with pytest.raises(navfusion.InputError) as refused:
            self.run(*overrides)
        return str(refused.value)

    def cured(self, *overrides):
        """The refusal, and the result of doing what it says."""
        message = self.refusal(*overrides)
        cures = re.findall(r"(?:[Ss]et|and) (\w+(?:\.\w+)+) to (\S+?)[.,]?(?: |$)", message)
        assert cures, message
        return message, self.run(*overrides, *map("=".join, cures))

    def edit_text(self, name, change):
        content = (self.folder / name).read_bytes()
        text = (gzip.decompress(content) if name.endswith(".gz") else content).decode()
        changed = change(text)
        assert changed != text
        (self.folder / name).write_text(changed)

    def edit_table(self, name, change):
        """`change` gets the rows as a structured array, and changes them in place or returns others."""

        def changed(text):
            header, *lines = text.splitlines()
            rows = np.loadtxt(lines, [(column, float) for column in header.split(",")], delimiter=",")
            rows = rows if (others := change(rows)) is None else others
            return "\n".join([header, *(",".join(map(repr, row)) for row in rows.tolist()), ""])

        self.edit_text(name, changed)

    def edit_observations(self, change):
        """`change` gets the observations, and each row's seconds since the first."""
        rows = read_observations([self.folder / "rover.rnx"], Notes())
        rows = replace(rows, flags=rows.flags.copy())
        others = change(rows, (rows.time_ns - rows.time_ns[0]) / 1e9)
        write_observations(self.folder / "rover.rnx", rows if others is None else others)


@cache
def _good(source, overrides):
    return navfusion.run(source / "run.yaml", overrides=overrides)


@pytest.fixture(scope="session")
def midnight_drive(tmp_path_factory):
    """A simulated minute with raw GNSS, whose middle is the end of week 2200."""
    scenario = {"duration_s": 60, "start": {"sow": 604_770}, "drive": {"turn_every_s": 15}, "odometer": {}}
    scenario |= {"imu": {"rate_hz": 50}, "gnss": {"systems": ["G", "E"]}}
    return navfusion.simulate(scenario, tmp_path_factory.mktemp("logs") / "midnight", seed=1).parent


@pytest.fixture
def drive(midnight_drive, tmp_path):
    return Copy(midnight_drive, tmp_path / "log")


@pytest.fixture
def receiver(midnight_drive, tmp_path):
    """That drive with GNSS alone."""
    return Copy(midnight_drive, tmp_path / "log", "imu=null", "odometer=null")


@pytest.fixture
def kitti(data, tmp_path):
    """A real IMU and fixes, from second 477625 of week 1655, with a 36 s outage from 477640."""
    return Copy(data / "kitti-0027", tmp_path / "log", "camera=null")


@pytest.fixture
def filmed(data, tmp_path):
    """Its first 35 s with the camera, and without the vehicle's constraints to help it."""
    return Copy(
        data / "kitti-0027",
        tmp_path / "log",
        "vehicle.constraints=false",
        "output.smoothed=false",
        "span.end_sow=477660",
    )


@pytest.fixture
def real(data, tmp_path):
    """`real(name)`: any other real log."""

    def copy(name):
        for shared in ("antennas", "tables", "esbc"):
            (tmp_path / shared).symlink_to(data / shared)
        return Copy(data / name, tmp_path / name)

    return copy


@pytest.fixture
def apart_m():
    """The largest distance between two results' rows."""

    def distance(one, other, of="forward"):
        a, b = getattr(one, of), getattr(other, of)
        assert len(a) == len(b)
        scales = {"lat_deg": 111e3, "lon_deg": 111e3 * np.cos(np.radians(a["lat_deg"])), "height_m": 1}
        return np.linalg.norm([(a[name] - b[name]) * scale for name, scale in scales.items()], axis=0).max()

    return distance
