import json
import os
import re
import signal
import subprocess
import sys

import pytest

import navfusion
from navfusion.cli import COMMANDS, main
from navfusion.engine.run_file import load_run_file


@pytest.fixture
def command(capsys):
    """`command(*arguments)` gives the exit status, standard output and standard error."""

    def call(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return exit_.value.code, *capsys.readouterr()

    handler = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, handler)


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "navfusion", "--help"], capture_output=True
    )
    imported = {line.split()[-1] for line in done.stderr.decode().splitlines()}
    assert all(f"\n  {name} " in done.stdout.decode() for name in COMMANDS)
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pydantic", "matplotlib"}


def test_compiling_is_announced_and_cached_wherever_that_can_be(tmp_path):
    (tmp_path / "model.py").write_text(
        "from navfusion._numeric import kernel\n"
        "from navfusion.cli.terminal import progress_bar\n"
        "with progress_bar():\n"
        "    print(kernel(lambda x: 2 * x)(21))\n"
    )
    (tmp_path / "__pycache__").touch()  # as good as read-only, also for root

    def messages(home):
        own = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
        script = [sys.executable, tmp_path / "model.py"]
        done = subprocess.run(script, env=os.environ | own, capture_output=True, text=True)
        assert done.stdout == "42\n", done.stderr
        return done.stderr

    assert "set NUMBA_CACHE_DIR" in messages(tmp_path / "__pycache__")
    assert "Later runs start at once" in messages(tmp_path / "home")
    assert messages(tmp_path / "home") == ""


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(command, name):
    status, output, _ = command(name, "--help")
    assert (status, output.startswith(f"Usage: navfusion {name}")) == (0, True)


def test_every_public_name_exists():
    assert all(callable(getattr(navfusion, name)) for name in navfusion.__all__)


def test_from_a_run_to_a_comparison_and_an_export(command, simulated_drive, tmp_path):
    quick = ("--set", "gnss.mode=spp", "--set", "output.report=false")
    status, output, messages = command("run", simulated_drive, "--out", tmp_path, *quick)
    assert (status, "reading" in messages, "reading" in output) == (0, True, False)
    assert not (tmp_path / "report.html").exists()
    (row,) = (line.split() for line in output.splitlines() if line.startswith("horizontal RMS"))

    assert command("export", tmp_path, "--to", "pos")[0] == 0
    files = (tmp_path / "forward.csv", tmp_path / "smoothed.pos")
    reference = simulated_drive.with_name("reference.csv")
    status, output, _ = command("compare", *files, "--reference", reference, "--out", tmp_path)
    assert status == 0
    assert row in [line.split() for line in output.splitlines()]

    status, output, _ = command(
        "outages",
        simulated_drive,
        "--durations",
        "5",
        "--count",
        "1",
        "--sensors",
        "imu",
        "--out",
        tmp_path,
        *quick,
    )
    assert (status, output.splitlines()[1].split()[:4]) == (0, ["5", "s", "imu", "1"])
    assert (tmp_path / "summary.json").exists() and (tmp_path / "compare.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent\x1b[2J.yaml"], "absent\\x1b[2J.yaml: no such file"),
        (["run", "RUN", "--set", "gnss.mdoe=spp"], "Did you mean gnss.mode?"),
        (["run", "RUN", "--set", "imu.time.week=2000"], "overlap"),
        (["outages", "RUN", "--durations", "10;30"], "--durations is '10;30'"),
        (["compare", "RUN", "--reference", "1,2"], "Give 3 numbers"),
        (["simulate", "no-such-scenario"], "no-such-scenario"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(command, simulated_drive, tmp_path, arguments, message):
    arguments = [simulated_drive if argument == "RUN" else argument for argument in arguments]
    status, output, messages = command(*arguments, "--out", tmp_path / "out")
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    assert messages.splitlines()[-1].startswith("error: ")
    assert message in messages.splitlines()[-1]
    assert "Traceback" not in messages


def test_a_static_run_prints_its_coordinates(command, tmp_path):
    run_file = navfusion.simulate({"duration_s": 10, "place": {"latitude_deg": -12.5}}, tmp_path / "log")
    status, output, _ = command("run", run_file, "--out", tmp_path / "out", "--set", "output.report=false")
    latitude_deg, position_e = re.search(r"(?s)Latitude (.*?)°.*Z in m: (\[.*?\])", output).groups()
    assert (status, float(latitude_deg)) == (0, pytest.approx(-12.5, abs=1e-4))
    assert json.loads(position_e) == pytest.approx(load_run_file(run_file).reference.position_ecef_m, abs=3)


def test_a_batch_with_a_bad_log_gets_status_2_and_its_table(command, tmp_path):
    status, output, messages = command("batch", tmp_path / "absent.yaml", "--out", tmp_path / "out")
    assert (status, output.splitlines()[1].split()[:2]) == (2, ["absent", "refused"])
    assert "no such file" in messages


def test_a_fault_of_ours_gets_status_1(command, monkeypatch, tmp_path):
    monkeypatch.setattr(navfusion, "run", lambda *_, **__: 1 / 0)
    status, _, messages = command("run", "run.yaml", "--out", tmp_path)
    assert (status, "fault of navfusion" in messages) == (1, True)
