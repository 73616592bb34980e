import numpy as np
import pytest

from navfusion.formats.csv_writer import Labels, Numbers, write_columns


@pytest.mark.parametrize("decimals", [0, 1, 4, 10])
def test_numbers_are_written_as_python_writes_them(tmp_path, decimals):
    rng = np.random.default_rng(1)
    values = np.round(rng.normal(size=40_000) * 10.0 ** rng.integers(-6, 4, 40_000), decimals)
    write_columns(tmp_path / "a.csv", {"value": Numbers(values, decimals)})
    assert (tmp_path / "a.csv").read_text().split() == ["value", *(f"{v:z.{decimals}f}" for v in values)]


def test_unknown_and_huge_values_and_labels(tmp_path):
    columns = {
        "a": Numbers(np.array([np.nan, 9.996]), 2),
        "b": Numbers(np.array([1e30, np.inf]), 2),
        "c": Labels(np.array([1, 0]), ["no", "maybe"]),
    }
    write_columns(tmp_path / "a.csv", columns)
    assert (tmp_path / "a.csv").read_text() == "a,b,c\n,1e+30,maybe\n10.00,,no\n"
