"""The entities and blocks of an ASCII DXF file, which is a list of pairs of lines: a group code, and its value."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.archives import MOST_BYTES
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.opened import Opened

MOST_RECORDS = 20_000_000
NAME, TEXT, LAYER, FLAGS = 2, 1, 8, 70
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(?:ANSI_|DOS)(\d+)", re.I)
_ESCAPE = re.compile(r"\\U\+((?!D[89A-F])[0-9A-F]{4})", re.I)
_PAIR = re.compile(r"(.*)\n(.*)\n?")


@dataclass(slots=True)
class Entity:
    kind: str
    line: int
    texts: dict[int, str] = field(default_factory=dict)
    numbers: list[tuple[int, float]] = field(default_factory=list)
    parts: list["Entity"] = field(default_factory=list)
    """A polyline's vertices, an insert's attributes, or a block's entities."""

    def number(self, code: int) -> float:
        return next((number for own, number in self.numbers if own == code), 0.0)

    @property
    def name(self) -> str:
        return self.texts.get(NAME, "").upper()


class Drawing(NamedTuple):
    entities: list[Entity]
    blocks: dict[str, Entity]


def read_drawing(file: Opened, encoding: str | None) -> Drawing:
    drawing, section = Drawing([], {}), ""
    holder: list[Entity] = []
    for count, record in enumerate(_records(_text(file, encoding), file.name)):
        if count > MOST_RECORDS:
            raise ShepgridError(f"{file.name} has over the limit of {MOST_RECORDS:,} entities and vertices. Split it.")
        if record.kind == "SECTION":
            section, holder = record.name, drawing.entities if record.name == "ENTITIES" else []
        elif record.kind == "ENDSEC":
            if section == "ENTITIES":
                return drawing
        elif record.kind == "BLOCK":
            drawing.blocks[record.name], holder = record, record.parts
        elif record.kind in ("VERTEX", "ATTRIB") and holder and holder[-1].kind in ("POLYLINE", "INSERT"):
            holder[-1].parts.append(record)
        elif record.kind not in ("SEQEND", "ENDBLK"):
            holder.append(record)
    raise ShepgridError(f"{file.name} is not a whole DXF drawing. It may be cut short: export it again.")


def _text(file: Opened, encoding: str | None) -> str:
    if file.path.stat().st_size > MOST_BYTES:
        raise ShepgridError(f"{file.name} is over the limit of {MOST_BYTES >> 20:,} MB. Split it.")
    content = file.path.read_bytes()
    if encoding is None and (page := _CODE_PAGE.search(content, 0, 1 << 16)):
        # Since AutoCAD 2007 a drawing is in UTF-8, whatever code page it names.
        for tried in ("utf-8", f"cp{page[1].decode()}"):
            try:
                return content.decode(tried).removeprefix("\ufeff")
            except (LookupError, UnicodeError):
                continue
    return decode(content, file.name, encoding)


def _records(text: str, source: str) -> Iterator[Entity]:
    record, line = Entity("", 0), text[: len(text) - len(text := text.lstrip())].count("\n")
    for pair in _PAIR.finditer(text):
        line += 2
        try:
            code, value = int(pair[1]), pair[2].strip()
            if code == 0:
                yield record
                record = Entity(value.upper(), line)
            elif code in (TEXT, NAME, LAYER):
                record.texts.setdefault(code, _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value))
            elif 10 <= code < 100 or code in (210, 220, 230):
                record.numbers.append((code, float(value)))
        except ValueError:
            found = " ".join(pair[0].split())[:40]
            raise ShepgridError(
                f"{source}, line {line}: {found!r} is not a DXF group code and its value. Export it again."
            ) from None
    yield record
