import re
from pathlib import Path

import pytest

import navfusion
from docs.run_file import PAGE, current_page
from navfusion.cli import COMMANDS
from navfusion.engine.run_file import load_run_file, load_settings
from navfusion.formats.yaml_document import parse_yaml

ROOT = Path(__file__).parents[1]


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def snippets(page, language):
    return re.findall(f"(?s)```{language}\n(.*?)```", text_of(page))


def test_the_run_files_page_is_current():
    assert PAGE.read_text("utf-8") == current_page(), "Run: python docs/run_file.py"


def test_every_command_and_public_name_is_listed():
    assert [name for name in COMMANDS if f"`{name}`" not in text_of("commands.md")] == []
    assert [name for name in navfusion.__all__ if not re.search(f"`{name}[`(]", text_of("python.md"))] == []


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
