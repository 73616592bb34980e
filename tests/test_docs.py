import json
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import navfusion
from benchmarks.page import anchor
from docs.demo_picture import write_picture
from docs.run_file import PAGES, current
from navfusion.cli import COMMANDS, main
from navfusion.engine.run_file import load_run_file, load_settings
from navfusion.engine.sources import read_calibration
from navfusion.formats.yaml_document import parse_yaml
from navfusion.simulation.scenario import load_scenario

ROOT = Path(__file__).parents[1]


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def snippets(page, language):
    return re.findall(f"(?s)```{language}\n(.*?)```", text_of(page))


def anchors(page):
    return [anchor(heading) for heading in re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_pages_are_current(page):
    assert page.read_text("utf-8") == current(page), "Run: python docs/run_file.py"


def test_every_link_leads_somewhere_and_the_readme_to_every_page():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("[!.]*/README.md"), *ROOT.glob("docs/**/*.md")]
    broken = []
    for page in pages:
        for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (heading and heading not in anchors(target)):
                broken.append(f"{page.name}: {path}#{heading}")
    assert broken == []
    names = (page.relative_to(ROOT).as_posix() for page in pages if page.parent != ROOT)
    assert [name for name in names if f"({name})" not in text_of("../README.md")] == []


def test_every_command_and_snippet_of_the_readme_runs(tmp_path, monkeypatch):
    """`make` only prints its recipes, so that this test neither installs nor starts itself."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    for line in "".join(snippets("../README.md", "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":
            recipe = subprocess.check_output(["make", "--dry-run", *arguments], cwd=ROOT, text=True)
            calls = map(shlex.split, re.findall(r"(?m)^\.venv/bin/navfusion (.*)", recipe))
        elif program == "source":
            assert arguments == [".venv/bin/activate"]
            calls = []
        else:
            assert program == "navfusion"
            calls = [arguments]
        for call in calls:
            with pytest.raises(SystemExit, match=r"^0$"):
                main(call)
    for snippet in snippets("../README.md", "python"):
        exec(snippet, {})
    write_picture(Path("out/demo"), tmp_path / "demo.png")
    assert Path("out/demo/report.html").exists()


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {}
    for cell in json.loads(path.read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    drawn = [axes.has_data() for number in plt.get_fignums() for axes in plt.figure(number).axes]
    plt.close("all")
    assert drawn and all(drawn)


@pytest.mark.parametrize(("rig", "place_b_m"), [("car", [1.5, -0.1, -0.8]), ("hand-held", [0.01, 0.03, 0])])
def test_an_example_rig_has_its_camera_where_it_says(rig, place_b_m, tmp_path, notes):
    folder = shutil.copytree(ROOT / "calib" / rig, tmp_path / rig)
    for name in re.findall(r"\w+\.(?:csv|pos|rnx)", (folder / "run.yaml").read_text("utf-8")):
        (folder / name).touch()
    config = load_run_file(folder / "run.yaml")
    camera = read_calibration(config.camera, config.imu.axes, notes)
    assert camera.position_b_m == pytest.approx(place_b_m)
    assert camera.rot_bc[:, 2] == pytest.approx([1, 0, 0])


def test_every_command_and_public_name_is_listed():
    assert [name for name in COMMANDS if f"`{name}`" not in text_of("commands.md")] == []
    assert [name for name in navfusion.__all__ if not re.search(f"`{name}[`(]", text_of("python.md"))] == []


def test_the_example_scenario_loads():
    (snippet,) = snippets("scenarios.md", "yaml")
    assert load_scenario(parse_yaml(snippet, "example").content).odometer


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(snippets("python.md", "python")[0], names)
    assert len(names["study"].trials) == 2


@pytest.mark.parametrize(
    "snippet", snippets("first-drive.md", "yaml") + snippets("run-file.md", "yaml"), ids=len
)
def test_the_example_run_files_load(snippet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snippet = snippet if "gnss:" in snippet else f"{snippet}gnss: {{mode: fixes, fixes: fixes.pos}}"
    for name in re.findall(r"\w*\.\w[\w.]*", snippet):
        Path(f"day{name}" if name.startswith(".") else name).touch()
    content = parse_yaml(snippet, "example").content
    assert load_settings(navfusion.RunConfig, content).model_fields_set == set(content)


def test_the_run_files_in_datasets_are_those_that_are_measured(data):
    run_files = list((ROOT / "datasets").glob("*/run*.yaml"))
    assert run_files
    for path in run_files:
        measured = data / path.parent.name / path.name
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(measured.parent)
            ours = load_settings(navfusion.RunConfig, parse_yaml(path.read_text(), path).content)
        assert ours == load_run_file(measured)
