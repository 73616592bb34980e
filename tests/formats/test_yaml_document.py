import pytest

from navfusion.engine.run_file import load_run_file
from navfusion.formats.yaml_document import parse_yaml, read_yaml
from navfusion.records.errors import InputError

LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 8)}]\n" for k in range(12)
)


def test_scalars_hold_no_surprise():
    content = parse_yaml("[1e-3, 010, no, 2020-01-01, '5', NULL, True, 12:30]", "test").content
    assert content == [0.001, 10, "no", "2020-01-01", "5", None, True, "12:30"]


def test_every_key_has_its_line():
    assert parse_yaml("# note\na:\n  b:\n    - 1\n    - 2\n", "test").lines["a", "b", 1] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2\n", "line 2: 'a' is given again, after line 1"),
        ("a: 1\nb: [1, 2\n", "line 2: not valid YAML"),
        ("a:\n\tb: 1\n", "line 2: .*Indent with spaces"),
        (LAUGHS, "aliases expanded"),
        ("a: &a [*a]", "limit of 20 levels"),
        ("[" * 5000, "limit of 20 levels"),
    ],
    ids=range(6),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(text, "test")


def test_damaged_documents(survives_damage, notes):
    survives_damage(
        'a: &x {b: [1, 2.5], c: "t\\u00e9"}\nd:\n  - *x\n  - <<: *x\n', lambda p: read_yaml(p, notes)
    )


def test_a_run_file_as_people_type_and_save_it(tmp_path):
    folder = tmp_path / "Fahrt über Land"
    folder.mkdir()
    (folder / "é 1.rnx").touch()
    text = "motion:\xa0ROAD\ngnss:\n\xa0\xa0observations: é 1.rnx\n  navigation: é 1.rnx\n  systems: [g, E]\n"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (folder / "run.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        config = load_run_file(folder / "run.yaml")
        assert (config.motion, config.gnss.systems) == ("road", ("G", "E"))
        assert config.gnss.observations == (folder / "é 1.rnx",)
