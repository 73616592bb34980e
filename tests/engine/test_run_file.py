import pytest

from navfusion.engine.config import RunConfig
from navfusion.engine.run_file import load_run_file, load_settings
from navfusion.records.errors import InputError

TEXT = """\
gnss:
  mode: fixes
  fixes: day*.pos
imu:
  file: imu é.csv
outages:
  - {start_sow: 10, duration_s: 5}
"""


@pytest.fixture
def run_file(tmp_path):
    folder = tmp_path / "a [1]"
    folder.mkdir()
    for name in ("day2.pos", "day1.pos", "imu é.csv"):
        (folder / name).touch()
    (folder / "run.yaml").write_text(TEXT, "utf-8")
    return folder / "run.yaml"


def test_paths_and_globs_start_at_the_run_file(run_file):
    config = load_run_file(run_file)
    assert config.gnss.fixes == (run_file.with_name("day1.pos"), run_file.with_name("day2.pos"))
    assert config.imu.file == run_file.with_name("imu é.csv")


def test_overrides_are_yaml_and_the_last_wins(run_file):
    overrides = ["motion=free", "motion=static", "imu=null", "camera.mask=null", "span.end_sow=1e3"]
    config = load_run_file(run_file, [*overrides, "outages.0.duration_s=7", "gnss.lever_arm_m=[1, 2, 3]"])
    assert (config.motion, config.imu, config.camera, config.span.end_sow) == ("static", None, None, 1000)
    assert (config.outages[0].duration_s, config.gnss.lever_arm_m) == (7, (1, 2, 3))


def test_saved_settings_and_a_config_object_give_the_same_config(run_file):
    config = load_run_file(run_file)
    assert load_settings(RunConfig, config.model_dump(mode="json")) == config
    assert load_settings(RunConfig, config, ["motion=road"]) == config


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mode:", "mdoe:", "line 2: unknown key 'gnss.mdoe'. Did you mean gnss.mode?"),
        ("imu:\n", "lever_arm_m: [0, 0, 0]\nimu:\n", "line 4: .*Did you mean gnss.lever_arm_m?"),
        ("mode: fixes", "mode: fix", "line 2: gnss.mode is 'fix'. It must be 'fixes', 'spp'"),
        ("mode: fixes", "mode: ppp", "mode ppp needs gnss.observations"),
        ("day*", "night*", "line 3: .*matches no file"),
        ("imu é", "IMU é", "line 5: .*does not exist. Did you mean imu é.csv?"),
        ("duration_s: 5", "duration_s: -5", "line 7: outages.0.duration_s is -5. It must be greater than 0"),
        (", duration_s: 5", "", "line 7: outages.0.duration_s is missing"),
        ("start_sow: 10", "start_sow: nan", "line 7: outages.0.start_sow is 'nan'"),
        ("start_sow: 10", "start_sow: true", "not a switch"),
        (TEXT, "just words", "holds 'just words', not settings"),
    ],
    ids=range(11),
)
def test_refusals_name_line_key_value_and_cure(run_file, old, new, message):
    run_file.write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        load_run_file(run_file)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("motion", "not key=value"),
        ("imu.grad=consumer", "Did you mean imu.grade?"),
        ("outages.3.duration_s=1", "list of 1, which has no item 3"),
        ("gnss.lever_arm_m=[1, 2]", "needs more values"),
        ("imu.grade={gyro_noise_deg_rth: 1}", "imu.grade.accel_noise_mps_rth is missing"),
    ],
)
def test_a_bad_override_is_blamed_and_not_the_file(run_file, override, message):
    with pytest.raises(InputError, match=f"^--set .*{message}"):
        load_run_file(run_file, [override])


def test_any_value_under_any_key_is_taken_or_refused(run_file):
    keys = list(RunConfig.model_fields)
    keys += [f"gnss.{key}" for key in load_run_file(run_file).gnss.model_dump()] + [
        "imu.file",
        "imu.time.week",
    ]
    outcomes = set()
    for key in keys:
        for value in (
            "",
            "1",
            "x",
            "[]",
            "[[1]]",
            "[null]",
            "{}",
            "{a: 1}",
            "[{a: 1}]",
            "true",
            "1e999",
            "'~x'",
        ):
            try:
                outcomes.add(type(load_run_file(run_file, [f"{key}={value}"])))
            except InputError:
                outcomes.add(InputError)
    assert outcomes == {RunConfig, InputError}


def test_the_run_files_of_the_real_logs_load(data):
    assert len([load_run_file(path) for path in data.glob("*/run*.yaml")]) > 15
