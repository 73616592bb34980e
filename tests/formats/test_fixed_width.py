from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from navfusion.formats.fixed_width import Lines
from navfusion.records.errors import InputError


def lines_of(text):
    return Lines(text.encode(), Path("file"))


@given(st.floats(-9e9, 9e9), st.integers(0, 5))
def test_fixed_point_is_read_as_python_reads_it(value, decimals):
    text = f"{value:20.{decimals}f}"
    assert lines_of(text).numbers(0, 0, 20) == float(text)


@pytest.mark.parametrize(
    ("text", "value"), [("-.5", -0.5), ("+1.5D-03", 0.0015), ("2.e2", 200), (".1d+01", 1)]
)
def test_fortran_forms(text, value):
    assert lines_of(text).numbers(0, 0, 10) == value


def test_trimmed_lines_and_line_endings():
    values = lines_of("  1  2\r\n  3\r\n\r\n     4").numbers([0, 1, 2, 3], [0, 3], 3)
    np.testing.assert_array_equal(values, [[1, 2], [3, np.nan], [np.nan, np.nan], [np.nan, 4]])


@pytest.mark.parametrize("field", ["1 2", "1.2.", "-", "nan", "1e", "1e+", "1e999"])
def test_a_damaged_field_is_named_with_its_place(field):
    with pytest.raises(InputError, match=r"line 2: .* in columns 3 to 8 is not a number"):
        lines_of(f"   1\n  {field}\n").numbers([0, 1], 2, 6)
