import pytest

import navfusion
from navfusion.cli import main


def row(checked, key):
    return next(line for line in checked.timeline if line.startswith(key))


def test_the_timeline_shows_spans_rates_gaps_and_outages(data):
    checked = navfusion.check(data / "kitti-0009" / "run.yaml")
    assert (checked.refusal, checked.warnings) == (None, [])
    assert "100 Hz" in row(checked, "imu")
    assert "up to 0.5 s" in row(checked, "imu")
    assert row(checked, "gnss.fixes").endswith("#" * 30)
    assert row(checked, "outages").count("#") in (14, 15)  # 24 s of 47


def test_products_that_lack_are_named_for_their_day_and_the_antenna_is_looked_up(data):
    facts = " ".join(navfusion.check(data / "jfng" / "run.yaml").facts)
    assert "missing: COD0MGXFIN_20190450000_01D_30S_CLK.CLK.gz." in facts
    assert "modelled as TRM59800.00 NONE" in facts


def test_images_are_tested_too(data):
    overrides = [
        "camera.tracks=null",
        "camera.images=images.csv",
        "span.end_sow=477627",
        "camera.time.week=1654",
    ]
    checked = navfusion.check(data / "kitti-0027" / "run.yaml", overrides=overrides)
    assert "do not overlap" in checked.refusal
    assert row(checked, "camera").endswith("." * 30)


@pytest.mark.parametrize(
    ("override", "status", "told"),
    [
        ("camera=null", 0, "The log can be run."),
        ("imu.time.offset_s=1", 0, "Set imu.time.offset_s to -0.0"),
        ("imu.gyro_unit=deg/s", 2, "Set imu.gyro_unit to rad/s."),
    ],
)
def test_the_status_is_2_only_for_what_run_refuses(data, capsys, override, status, told):
    with pytest.raises(SystemExit) as stop:
        main(["check", str(data / "kitti-0027" / "run.yaml"), "--set", override])
    printed = capsys.readouterr()
    assert stop.value.code == status
    assert told in printed.out + printed.err
    assert "gnss.fixes" in printed.out
