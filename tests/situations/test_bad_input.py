import pytest

from navfusion.cli import main


def without_imu_file(log):
    (log.folder / "imu.csv").unlink()


def with_damaged_line(log):
    log.edit_text("rover.rnx", lambda text: text[:9000] + text[9000:].replace(".", "?", 1))


@pytest.mark.parametrize(
    ("spoil", "override", "cause"),
    [
        (without_imu_file, "version=1", "imu.csv, which does not exist"),
        (None, "imu.axis=FRD", "Did you mean imu.axes?"),
        (with_damaged_line, "version=1", "rover.rnx, line "),
        (None, "imu.time.offset_s=500", "do not overlap in time"),
        (None, "span.end_sow=604774", "could not be aligned"),
        (None, "gnss.elevation_mask_deg=89", "no epoch"),
        (None, "outages=[{start_sow: 0, duration_s: 1000000}]", "withhold all GNSS"),
    ],
)
def test_bad_input_gets_status_2_its_cause_and_no_result(drive, tmp_path, capsys, spoil, override, cause):
    if spoil:
        spoil(drive)
    with pytest.raises(SystemExit) as stop:
        main(["run", str(drive.run_file), "--out", str(tmp_path / "out"), "--set", override])
    assert stop.value.code == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "out").exists()
