"""Numbers as people write them."""

import numpy as np
import pytest

from gridbrace.errors import InputError
from gridbrace.tables.numbers import read_numbers


def read(*columns, decimal=None, separator=";"):
    cells = [np.array(column, dtype=object) for column in columns]
    return read_numbers(cells, "ab"[: len(cells)], np.arange(2, 20), "file", decimal, separator)[0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234", "7"], [1234.5, 1234, 7]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["850", "912", "990", "1.050"], [850, 912, 990, 1050]),
        (["850", "912", "990", "1,050"], [850, 912, 990, 1050]),
        (["1 234,5", "1\xa0234", "1\u2019234"], [1234.5, 1234, 1234]),
        (["\u22121.5", "(2.5)", "3.5-", "+.5", "1.5E-03"], [-1.5, -2.5, -3.5, 0.5, 0.0015]),
        (["12.5%", "\uff11\uff12"], [0.125, 12]),
        (["-$1.50", "$2"], [-1.5, 2]),
        ([1.234, "2,5"], [1.234, 2.5]),
        (["1", "", "-", "n/e", "N/A", "#DIV/0!", "NaN", "null"], [1, *[np.nan] * 7]),
    ],
)
def test_spellings(cells, values):
    numbers = read(cells)
    np.testing.assert_array_equal(numbers.values, values)
    assert not numbers.unreadable.any()


def test_other_text_is_flagged():
    numbers = read(["1.5", "2", "3", "4", "5", "about 3", "1.2.3", "inf", "1e999"])
    assert numbers.unreadable.tolist() == [False] * 5 + [True] * 4


def test_an_ambiguous_mark_is_settled_by_the_file_or_the_setting():
    assert read(["1.234"], ["0,5"]).values[0] == 1234
    assert read(["1.234"], ["0.5"]).values[0] == 1.234
    assert read(["1.234"], separator=",").values[0] == 1.234
    assert read(["1.234"], decimal=",").values[0] == 1234
    with pytest.raises(InputError, match=r"'1\.234' in row 3 is ambiguous.*`decimal`"):
        read(["987", "1.234"])


@pytest.mark.parametrize(
    ("cells", "message"), [(["1.5", "2.5", "3,5"], "row 4"), (["1 kW", "2 MW"], "units")]
)
def test_mixed_marks_and_units_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        read(cells)
