"""The heads that particular programs give their text tables."""

import re

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.opened import without_comments
from shepgrid.readers.formats.structure import is_datum

_HEAD = 1 << 17
_OTHER_FORMAT = re.compile(r"\s*(?:<(?:\?xml|!doctype|html|kml|gpx)\b|\[\s*[{\[])", re.I)
_JSON_LIST = re.compile(r'\[\s*\{\s*"')
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.I)
_RDB_WIDTHS = re.compile(r"^[0-9]+[sdn](?:\t[0-9]+[sdn]){2,}$", re.M)  # under the header, from the USGS
_GEO_EAS = re.compile(r"[^\n]*\n[ \t]*([0-9]{1,3})(?:[ \t]+[0-9]+)*[ \t]*\n")


def in_plain_form(text: str, source: str, delimiter: str | None) -> tuple[str, str | None]:
    """The text with an ordinary header, its rows on the same lines; and the delimiter, if given or declared."""
    if _OTHER_FORMAT.match(text) or _JSON_LIST.match(without_comments(text[:_HEAD])):
        raise ShepgridError(f"{source} is a web page, XML or plain JSON. Save its points as CSV, GeoJSON, KML or GPX.")
    if declared := _EXCEL_DELIMITER.match(text):
        return text[declared.end() - 1 :], delimiter or declared[1]
    if widths := _RDB_WIDTHS.search(text, 0, _HEAD):
        return text[: widths.start()] + text[widths.end() :], delimiter
    return _from_geo_eas(text), delimiter


def _from_geo_eas(text: str) -> str:
    """Geo-EAS and GSLIB files have a title, the number of columns, and a line for each one's name."""
    if not (start := _GEO_EAS.match(text)):
        return text
    count = int(start[1])
    *names, rest = text[start.end() :].split("\n", count)
    first = rest[:_HEAD].partition("\n")[0].split()
    are_names = len(names) == count and all(name.strip()[:1].isalpha() for name in names)
    if not are_names or len(first) != count or not all(map(is_datum, first)):
        return text
    quoted = ['"' + re.split(r"\s{2,}|\t", name.strip())[0].replace('"', "") + '"' for name in names]
    return "\n" * (count + 1) + " ".join(quoted) + "\n" + rest
