"""The quick reader of plain numbers gives the bits of Python's `float`, or gives up."""

import re
from itertools import product

import numpy as np
import pytest

from shepgrid.core.decimals import read_decimals


def assert_same_bits(columns, cells):
    assert columns.T.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def spellings(count):
    """Of 1 to 15 digits, with the point anywhere or nowhere, and with runs of zeros and nines."""
    random = np.random.default_rng(0)
    for alphabet in ("0123456789", "09", "0001", "9995"):
        for digits, size, place, sign in zip(
            map("".join, random.choice(list(alphabet), (count, 15)).tolist()),
            random.integers(1, 16, count).tolist(),
            random.integers(0, 17, count).tolist(),
            random.choice(["", "-", "  ", " -"], count).tolist(),
            strict=True,
        ):
            yield sign + (digits[:size] if place > size else f"{digits[:place]}.{digits[place:size]}")


@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";,", "\t.", "\t,", " .", "|."])
def test_every_bit_is_that_of_float(delimiter, mark):
    cells = list(spellings(1500))
    text = "\n".join(delimiter.join(cells[start : start + 3]) for start in range(0, len(cells), 3))
    assert_same_bits(read_decimals(text.replace(".", mark).encode(), len(cells) // 3, 3, delimiter, mark), cells)


def test_of_all_short_texts_it_takes_just_the_rows_of_plain_numbers():
    number = r" *-?(\d+\.?\d*|\.\d+)"
    for size in range(6):
        for text in map("".join, product("7-., \ne", repeat=size)):
            columns = read_decimals(text.encode(), 1, 2, ",", ".")
            assert (columns is not None) == bool(re.fullmatch(f"{number},{number}\n?", text)), text
            if columns is not None:
                assert_same_bits(columns, text.split(","))


@pytest.mark.parametrize(
    "cell",
    [
        *("", "NaN", "inf", "1e3", "1D3", "+1", "0x10", "1_000", "1 000", "1,5", "1.2.3", "5-", "\u22125", "\uff15"),
        *('"1"', "1*", "<1", "1/2", "1:2", "1\r", "1\0", "\t1"),
        *("9007199254740993", "0.1234567890123456", "18446744073709551617", "0." + "0" * 400 + "1"),
    ],
)
def test_anything_else_is_handed_back(cell):
    for text in (f"{cell},2\n3,4\n", f"1,2\n3,{cell}"):
        assert read_decimals(text.encode(), 2, 2, ",", ".") is None


@pytest.mark.parametrize(
    "text", ["1,2\n", "1,2\n3,4\n5,6\n", "1,2\n\n3,4\n", "1\n2,3,4\n", "1,2,3\n4\n", "1,2,\n3,4,\n"]
)
def test_other_rows_and_fields_than_expected_are_handed_back(text):
    assert read_decimals(text.encode(), 2, 2, ",", ".") is None


@pytest.mark.parametrize("delimiter", [".", "-", "0", ","])
def test_a_delimiter_that_may_be_part_of_a_number_is_handed_back(delimiter):
    assert read_decimals(delimiter.join("123").encode(), 1, 2, delimiter, ",") is None
