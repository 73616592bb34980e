import csv

import pytest

import navfusion


def states(records):
    return {record["name"]: record["state"] for record in records}


def test_a_bad_log_stops_no_other_and_a_second_call_runs_only_what_is_missing(small_log, tmp_path):
    names = ("monday/drive", "friday/drive", "=1+1", "bad", "changed")
    logs, out = [small_log(name, east_m) for east_m, name in enumerate(names)], tmp_path / "out"
    fixes = logs[3].with_name("fixes.pos")
    good = fixes.read_text()
    fixes.write_text(good + "2200 nonsense\n")

    first = navfusion.batch(logs, out, workers=2)
    assert [record["state"] for record in first] == ["done", "done", "done", "refused", "done"]
    assert "fixes.pos, line 44" in first[3]["message"]
    with (out / "batch.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [
        "monday-drive-run",
        "friday-drive-run",
        "'=1+1",
        "bad",
        "changed",
    ]
    assert [float(row["forward_horizontal_m"]) for row in rows[:3]] == pytest.approx([0, 1, 2], abs=0.02)
    assert rows[3]["forward_horizontal_m"] == ""

    fixes.write_text(good)
    (out / "=1+1" / "forward.csv").unlink()
    logs[4].with_name("fixes.pos").write_text(good)
    logs[1].write_text(logs[1].read_text() + "motion: free\n")
    kept = (out / "monday-drive-run" / "summary.json").stat()
    second = navfusion.batch(logs, out, workers=1)
    assert [record["state"] for record in second] == ["kept", "done", "done", "done", "done"]
    assert (out / "monday-drive-run" / "summary.json").stat().st_mtime_ns == kept.st_mtime_ns
    assert second[4]["forward_horizontal_m"] == pytest.approx(3, abs=0.02)


def test_a_cluster_finishes_the_work_of_a_killed_worker(cluster, small_log, simulated_drive, tmp_path):
    client, workers = cluster
    logs, killed = [small_log(f"log{k}", k) for k in range(12)], []

    def kill_a_busy_worker(stage, share):
        if share and not killed:
            busy = max(client.processing().items(), key=lambda item: len(item[1]))
            killed.append(len(busy[1]))
            workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()

    address = client.scheduler.address
    records = navfusion.batch(logs, tmp_path / "out", scheduler=address, progress=kill_a_busy_worker)
    assert killed[0] > 0
    assert len(client.nthreads()) == 1
    assert states(records) == {f"log{k}": "done" for k in range(12)}
    navfusion.run(logs[7], tmp_path / "alone")
    assert (tmp_path / "alone/smoothed.csv").read_bytes() == (tmp_path / "out/log7/smoothed.csv").read_bytes()

    sweep = {"config": simulated_drive, "durations_s": [5], "count": 2, "sensors": ["imu"]}
    there, here = navfusion.outages(**sweep, scheduler=address), navfusion.outages(**sweep, workers=1)
    assert there.trials["forward_m"].tolist() == here.trials["forward_m"].tolist()
