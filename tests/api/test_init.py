import gzip
import shutil

import numpy as np
import pytest
import yaml

import navfusion
from navfusion.cli import main
from navfusion.engine.run_file import load_run_file


@pytest.fixture
def bare(data, tmp_path):
    """`bare(log)`: a folder with its files but no run file; `lacking` are patterns to leave out."""

    def link(log, *lacking):
        folder = tmp_path / log
        folder.mkdir()
        for path in (data / log).iterdir():
            if not any(map(path.match, ("run*.yaml", *lacking))):
                (folder / path.name).symlink_to(path)
        return folder

    return link


def settings(folder):
    return load_run_file(navfusion.init(folder).run_file)


@pytest.mark.parametrize("log", ["boulder-drive", "tokyo-2020", "kitti-0027"])
def test_units_axes_and_clocks_are_those_that_the_owners_give(bare, data, log):
    ours, theirs = settings(bare(log)), load_run_file(data / log / "run.yaml")
    assert (ours.motion, ours.gnss.mode) == (theirs.motion, theirs.gnss.mode)
    assert ours.reference.file.name == theirs.reference.file.name
    for key in ("axes", "gyro_unit", "accel_unit"):
        assert getattr(ours.imu, key) == getattr(theirs.imu, key)
    for section in filter(lambda name: getattr(theirs, name), ("imu", "odometer", "camera")):
        found, given = getattr(ours, section).time, getattr(theirs, section).time
        assert (found.scale, found.offset_s) == (given.scale, pytest.approx(given.offset_s, abs=0.08))


def test_a_simulated_drive_runs_from_the_file_that_init_writes(simulated_drive, tmp_path):
    made = navfusion.init(simulated_drive.parent, tmp_path / "elsewhere" / "drive.yaml")
    result = navfusion.run(made.run_file, overrides=["output.smoothed=false"])
    assert (result.config.imu.gyro_unit, result.config.imu.axes) == ("rad", "FRD")
    assert result.config.gnss.clocks[0].name == "clocks.clk"
    assert result.summary["errors"]["forward"]["horizontal_m"] < 1


def test_on_foot_the_forward_axis_is_marked_as_a_guess_and_products_are_named(bare):
    made = navfusion.init(bare("boulder-walk"))
    text = made.run_file.read_text("utf-8")
    assert {"imu.axes", "gnss.lever_arm_m"} <= set(made.guesses)
    assert "imu.gyro_unit" not in made.guesses
    assert text.count("# GUESSED") == len(made.guesses)
    assert "COD0MGXFIN_20252400000_01D_05M_ORB.SP3.gz" in made.missing  # 28 August
    assert all(name in text for name in made.missing)
    assert yaml.safe_load(text)["motion"] == "free"


def test_without_any_orbits_their_names_are_listed_and_gravity_still_tells(bare):
    made = navfusion.init(bare("boulder-walk", "broadcast*", "*.ubx"))
    assert "BRDC00IGS_R_20252400000_01D_MN.rnx.gz" in made.missing
    assert yaml.safe_load(made.run_file.read_text("utf-8"))["imu"]["accel_unit"] == "g"
    assert "imu.gyro_unit" in made.guesses


def test_files_are_known_by_content_and_orbits_are_matched_to_the_clocks(bare, data):
    folder = bare("fujisawa")
    (folder / "other day").symlink_to(data / "esbc" / "Sta21114.sp3.gz")
    orbits = gzip.decompress(next(folder.glob("*ORB*")).read_bytes()).decode().splitlines()
    other = [f"{o[:46]}{float(o[46:60]) + 0.001:14.6f}" if o.startswith("P") else o for o in orbits]
    (folder / "0 other centre").write_text("\n".join([*other, ""]))
    for name, pattern in (("1e3", "*ORB*"), ("no: #é", "*CLK*"), ("~[a]*", "*.26o.gz")):
        next(folder.glob(pattern)).rename(folder / name)
    (folder / "notes\nmotion: road").write_text("Sunny.")
    made = navfusion.init(folder)
    config = load_run_file(made.run_file)
    files = (*config.gnss.orbits, *config.gnss.clocks, *config.gnss.observations)
    assert [path.name for path in files] == ["1e3", "no: #é", "~[a]*"]
    assert (config.motion, config.gnss.mode) == ("static", "ppp-ar")
    assert "another time" in made.unused["other day"]
    assert "another analysis centre" in made.unused["0 other centre"]


def test_of_two_receivers_the_one_that_moves_is_the_rover(bare):
    assert settings(bare("kamakura-drive", "COD*", "*.l6")).gnss.observations[0].name == "SEPT265G.21O.gz"


def test_a_loggers_own_columns_in_local_unix_time(bare, data):
    folder = bare("kitti-0027", "imu*", "camchain*")
    rows = np.loadtxt(data / "kitti-0027" / "imu.csv.gz", delimiter=",", skiprows=1)
    rows[:, 0] = 1000 * (rows[:, 0] + 1655 * 604_800 + 315_964_800 - 15 + 7200)
    rows[:, 1:4] = np.degrees(rows[:, 1:4])
    names = "Timestamp (ms);Gyro X [°/s];Gyro Y [°/s];Gyro Z [°/s];Acc_X;Acc_Y;Acc_Z"
    np.savetxt(folder / "log.txt", rows, "%.5f", ";", header=names, comments="", encoding="utf-8")
    made = navfusion.init(folder)
    imu = load_run_file(made.run_file).imu
    assert (imu.time.format, imu.time.scale, imu.gyro_unit, imu.axes) == ("unix_ms", "utc", "deg/s", "FLU")
    assert imu.time.offset_s == pytest.approx(-7200.055, abs=0.03)
    assert any("no calibration" in warning for warning in made.warnings)
    assert navfusion.check(made.run_file).refusal is None


def test_nothing_is_overwritten_and_a_folder_without_gnss_is_refused(small_log, tmp_path, capsys):
    def status(folder):
        with pytest.raises(SystemExit) as stop:
            main(["init", str(folder)])
        return stop.value.code

    run_file = small_log("log")
    before = run_file.read_bytes()
    assert (status(run_file.parent), run_file.read_bytes()) == (2, before)
    assert "overwrites nothing" in capsys.readouterr().err
    run_file.unlink()
    assert status(run_file.parent) == 0
    assert navfusion.run(run_file).summary["errors"]["forward"]["horizontal_m"] == pytest.approx(
        0.5, abs=0.01
    )
    shutil.rmtree(run_file.parent)
    assert (status(run_file.parent), status(tmp_path)) == (2, 2)
    assert "no GNSS observations and no fixes" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
