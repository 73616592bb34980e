"""What a release promised. Add to `released/`, and never change what is there.

`released/interface.txt` lists the public names; `python tests/test_released.py` adds new ones to it.
Each numbered folder holds a simulated log and its result, as that version of our formats stored them.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import navfusion
from navfusion.cli import application
from navfusion.engine.run_file import sections_in
from navfusion.simulation.scenario import Scenario, load_scenario

RELEASED = Path(__file__).with_name("released")
INTERFACE = RELEASED / "interface.txt"


def python_names():
    for name in navfusion.__all__:
        public = getattr(navfusion, name)
        yield f"python {name}"
        if dataclasses.is_dataclass(public):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(public))
        elif inspect.isfunction(public):
            for place, parameter in enumerate(inspect.signature(public).parameters.values()):
                by_place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
                yield f"python {name}({parameter.name}){by_place}"


def commands(command, name):
    yield name
    yield from (f"{name} {flag}" for each in command.params for flag in each.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def keys(model, prefix):
    for key, field in model.model_fields.items():
        yield prefix + key
        for section in sections_in(field.annotation):
            yield from keys(section, f"{prefix}{key}.")


def interface():
    flags = commands(get_command(application()), "navfusion")
    return {*python_names(), *flags, *keys(navfusion.RunConfig, "run file "), *keys(Scenario, "scenario ")}


def test_the_interface_keeps_all_that_was_released_and_grows_only_on_purpose():
    released = set(INTERFACE.read_text().splitlines())
    assert not released - interface(), "programs that use these would break"
    assert not interface() - released, "to promise these for good, run this file"


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("[0-9]*")), ids=lambda folder: folder.name)
def test_stored_files_open(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    summary = json.loads(Path("result/summary.json").read_text("utf-8"))
    again = navfusion.run("run.yaml")
    for errors in again.summary["errors"].values():
        assert errors["horizontal_m"] < 0.06  # only with the stored corrections, which give a partial fix
    assert again.summary["counts"]["camera"]
    assert np.array_equal(navfusion.run(summary["settings"]).smoothed["lat_deg"], again.smoothed["lat_deg"])

    (errors,) = navfusion.compare(["result/smoothed.csv"], "reference.csv").errors.values()
    stored_m = summary["errors"]["smoothed"]["vertical_m"]
    assert np.sqrt(np.mean(errors["up_m"] ** 2)) == pytest.approx(stored_m, abs=1e-4)
    exported = navfusion.export("result", "pos", tmp_path).file
    assert (
        sum(not line.startswith("%") for line in exported.read_text().splitlines())
        == summary["trajectories"]["smoothed"]["rows"]
    )
    assert load_scenario("scenario.yaml").network.stations == 4


if __name__ == "__main__":
    known = set(INTERFACE.read_text().splitlines()) if INTERFACE.exists() else set()
    INTERFACE.write_text("".join(f"{line}\n" for line in sorted(known | interface())))
