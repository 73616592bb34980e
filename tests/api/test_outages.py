import numpy as np
import pytest

import navfusion
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.trajectory import Status
from navfusion.studies.outage_trials import place_outages

SETS = ["imu", "imu+constraints", "imu+constraints+odometer"]


@pytest.fixture(scope="module")
def written(simulated_drive, tmp_path_factory):
    out = tmp_path_factory.mktemp("outages")
    return navfusion.outages(simulated_drive, [8, 600], out, count=2, workers=1), out


def test_a_row_for_each_outage_and_set(written):
    study, out = written
    rows = np.genfromtxt(out / "outages.csv", delimiter=",", names=True, dtype=None)
    assert rows["sensors"].tolist() == np.repeat(SETS, 2).tolist()
    assert set(rows["duration_s"]) == {8}
    assert rows["smoothed_m"] == pytest.approx(study.trials["smoothed_m"], abs=1e-6)
    assert study.summary["statistics"][0]["forward"]["rms_m"] == pytest.approx(
        np.sqrt(np.mean(rows["forward_m"][:2] ** 2)), abs=1e-5
    )
    assert any("No outage of 600 s fits" in warning for warning in study.warnings)
    assert (out / "outages_8s.png").exists()


def test_a_trial_is_a_run_with_that_outage_alone(written, simulated_drive):
    trial = written[0].trials[-1]
    outage = f"outages=[{{start_sow: {trial['start_sow']}, duration_s: 8}}]"
    errors = navfusion.run(simulated_drive, overrides=[outage]).summary["errors"]
    assert trial["forward_m"] == pytest.approx(errors["forward"]["outages"]["error_m"], abs=1e-3)


def test_partial_outages_without_a_reference(simulated_drive):
    study = navfusion.outages(
        simulated_drive,
        [8],
        count=1,
        sensors=["gnss", "imu"],
        partial={"keep_satellites": 6},
        overrides=["reference=null"],
    )
    assert study.trials["sensors"].tolist() == ["gnss", "imu"]
    assert (study.trials["forward_m"] < 1).all()
    assert any("own smoothed solution" in warning for warning in study.warnings)


def test_places_need_gnss_before_them_and_a_reference_throughout(northbound, notes):
    seconds = np.arange(101.0)
    baseline = northbound(seconds, status=np.where(np.abs(seconds - 30) < 3, Status.INERTIAL, Status.FLOAT))
    reference = northbound(seconds[np.abs(seconds - 65) > 3])
    starts_ns = place_outages(baseline, reference, 10, count=1, step_s=10, notes=notes)
    assert seconds_from_week(starts_ns, 2200).tolist() == [20, 40, 50, 70, 80, 90]
    assert sorted(notes.counts["10 s outages"].values()) == [2, 6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sensors": ["imu+camera"]}, "'imu.camera' cannot be tried"),
        ({"sensors": ["gnss"]}, "'gnss' cannot be tried"),
        ({"overrides": ["imu=null"]}, "without an IMU"),
        ({"durations_s": [-1]}, "duration_s is -1"),
        ({"partial": {"keep": 3}}, "Did you mean keep_satellites"),
        ({"count": 0}, "--count is 0"),
    ],
)
def test_refusals(simulated_drive, arguments, message):
    with pytest.raises(navfusion.InputError, match=message):
        navfusion.outages(simulated_drive, **{"durations_s": [5], **arguments})
