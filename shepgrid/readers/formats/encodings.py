"""From bytes to text."""

import codecs
import logging
import re

from shepgrid.errors import ShepgridError, UsageError

log = logging.getLogger(__name__)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")


def decode(content: bytes, name: str, encoding: str | None, is_quiet: bool = False) -> str:
    """The text, with a newline at the end of each line and no byte-order marks."""
    not_text = ShepgridError(f"{name} is not a text table, or any other format that can be read. Save it as CSV.")
    try:
        text = content.decode(encoding or _marked(content) or "utf-8")
    except LookupError:
        raise UsageError(f"--encoding {encoding} is unknown. Usual ones are utf-8, cp1252 and utf-16.") from None
    except UnicodeError as error:
        if encoding or _marked(content):
            raise ShepgridError(
                f"{name} cannot be decoded ({error}). Check --encoding, and that it is whole."
            ) from None
        if _CONTROL.search(content[:65536].decode("latin-1")):
            raise not_text from None
        guess = _legacy_encoding(content)
        if not is_quiet:
            log.info("%s is not UTF-8; reading it as %s (see --encoding).", name, guess)
        text = content.decode(guess, errors="replace")
    if "\0" in text or _CONTROL.search(text, 0, 65536):
        raise not_text
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that UTF-16's zero bytes do."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 0.35 * len(content[:2000]) > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(content: bytes) -> str:
    """Western European, unless the odd bytes come in runs, as they do in other scripts."""
    odd_lines = b"\n".join(line for line in content[: 1 << 20].splitlines() if not line.isascii())
    runs = re.findall(rb"[\x80-\xff]+", odd_lines)
    if sum(map(len, runs)) < 1.5 * len(runs) or not runs:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(odd_lines[:65536], cp_exclusion=["utf_16", "utf_16_be", "utf_16_le", "utf_32"]).best()
    return best.encoding if best else "cp1252"
