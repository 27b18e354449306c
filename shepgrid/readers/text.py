"""Comma-separated text."""

import csv
import io

import numpy as np

from shepgrid.errors import ShepgridError
from shepgrid.readers.numbers import is_number
from shepgrid.readers.table import Column, Table


def read_text(content: bytes, source: str) -> Table:
    if not content.strip():
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise ShepgridError(f"{source} is not a text table. Save it as CSV, in UTF-8.")
    reader = csv.reader(io.StringIO(text, newline=""))
    numbered = [(reader.line_num, row) for row in reader if row]
    first = numbered[0][1]
    for line, row in numbered:
        if len(row) != len(first):
            raise ShepgridError(f"{source}, line {line}: {len(row)} fields, where others have {len(first)}. Mend it.")
    has_header = not any(map(is_number, first))
    names = [name.strip() for name in first] if has_header else [str(number + 1) for number in range(len(first))]
    body = numbered[has_header:]
    cells = np.array([row for _, row in body], dtype=object).reshape(len(body), len(names))
    columns = [Column(name, cells[:, number]) for number, name in enumerate(names)]
    return Table(source, columns, np.array([line for line, _ in body], np.int64), "line", has_header=has_header)
