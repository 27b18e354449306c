"""From an XML file to its elements, within limits, and with nothing expanded or fetched."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.archives import MOST_BYTES
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.opened import Opened

MOST_DEPTH = 200
MOST_ELEMENTS = 20_000_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)""", re.I)


def parse(file: Opened, encoding: str | None) -> Element:
    """The root. Tags lose their prefixes, which many programs forget to declare."""
    if file.path.stat().st_size > MOST_BYTES:
        raise ShepgridError(f"{file.name} is over the limit of {MOST_BYTES >> 20:,} MB. Split it.")
    builder, depth, count = TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_DEPTH:
            raise ShepgridError(f"{file.name} is nested over the limit of {MOST_DEPTH} deep. Export it again.")
        if count > MOST_ELEMENTS:
            raise ShepgridError(f"{file.name} has over the limit of {MOST_ELEMENTS:,} elements. Split it.")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def doctype(_name: str, system: str | None, _public: str | None, has_subset: int) -> None:
        if system or has_subset:
            raise ShepgridError(f"{file.name} has a DOCTYPE, whose entities and links are not followed. Remove it.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, doctype
    try:
        parser.Parse(_text(file, encoding).lstrip(), True)
    except expat.ExpatError as error:
        raise ShepgridError(f"{file.name} is not whole XML ({error}). It may be cut short: export it again.") from None
    return builder.close()


def _text(file: Opened, encoding: str | None) -> str:
    content = file.path.read_bytes()
    if encoding is None and (declared := _DECLARED.match(content)):
        try:
            return content.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass  # an editor has saved it in another
    return decode(content, file.name, encoding)


def text_at(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
