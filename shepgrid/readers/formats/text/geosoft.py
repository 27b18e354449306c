"""Geosoft XYZ: comments and the header start with a slash, and a line such as `Line 1010` heads each survey line."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shepgrid.readers.cells.column_names import role_of, words_of
from shepgrid.readers.formats.structure import is_datum
from shepgrid.readers.table import Column, Table

_HEAD = 1 << 17
_HEADING = re.compile(r"^[ \t]*(line|tie|base|trend|test|random|special)[ \t,]+([a-z]*\d[\w.:-]*)[ \t,]*$", re.I | re.M)
_SLASH = re.compile(r"^[ \t]*/", re.M)
_FIELD = re.compile(r"[^\s,]+")
_NUMBERING = re.compile(r"(line|tie|flight|flt|fid|fiducial)(no|nr|num|number|id)?")


class Survey(NamedTuple):
    text: str
    """An ordinary table, with its rows on the same lines."""
    starts: list[int]
    labels: list[str]


def as_survey(text: str) -> Survey | None:
    lines = text[:_HEAD].split("\n")
    first = next((index for index, line in enumerate(lines) if _is_row(line)), 0)
    above = {index: line.strip() for index, line in enumerate(lines[:first]) if line.strip()}
    slashed = [index for index, line in above.items() if line[0] == "/"]
    headings = [index for index, line in above.items() if _HEADING.match(line)]
    others = above.keys() - {*slashed, *headings}
    # Above an ordinary header, "Line 5" is a title, and // marks the comments of many programs.
    is_headed = max(headings, default=-1) > max(others, default=-1)
    if not is_headed and (others or all(above[index].startswith("//") for index in slashed)):
        return None
    header = None if others else _header({index: above[index] for index in slashed}, lines[first])
    if header is not None:
        start = sum(len(line) + 1 for line in lines[:header])
        text = text[:start] + lines[header].replace("/", " ", 1) + text[start + len(lines[header]) :]
    starts, labels, line, position = [], [], 1, 0
    for match in _HEADING.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        starts.append(line)
        labels.append(match[2] if match[1].lower() == "line" else f"{match[1].title()} {match[2]}")
    return Survey(_SLASH.sub("# ", _HEADING.sub("", text) if starts else text), starts, labels)


def with_survey_lines(table: Table, survey: Survey) -> Table:
    """Add the column `line`. Neither it nor any other numbering of the survey is a measurement."""
    columns = [
        replace(column, declared_role="id") if _NUMBERING.fullmatch("".join(words_of(column.name))) else column
        for column in table.columns
    ]
    if survey.starts and not table.has("line"):
        labels = np.array(["", *survey.labels], object)[np.searchsorted(survey.starts, table.rows)]
        columns.append(Column("line", labels, declared_role="id"))
    return replace(table, columns=columns)


def _is_row(line: str) -> bool:
    if line.lstrip().startswith(("/", "#")):
        return False
    cells = _FIELD.findall(line)[:40]
    return sum(cell == "*" or is_datum(cell) for cell in cells) > max(1, len(cells) / 2 - 1)


def _header(comments: dict[int, str], row: str) -> int | None:
    """The comment with a word for each field. A date and its time may share a name."""
    width = len(_FIELD.findall(row))
    ranks = {}
    for index, comment in comments.items():
        names = [name for name in _FIELD.findall(comment[1:]) if name[0] not in "(["]
        are_names = all(any(map(str.isalpha, name)) and not is_datum(name) for name in names)
        if are_names and comment[1:2] != "/" and len(names) in (width, width - (":" in row)):
            ranks[index] = len({role_of(name) for name in names[:40]} - {None}), index
    return max(ranks, key=ranks.__getitem__, default=None)
