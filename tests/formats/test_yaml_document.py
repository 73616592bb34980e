import pytest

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
