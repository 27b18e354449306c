"""Quality flags: CF's (3.5), and those of Argo and OceanSITES, which cite a table instead of giving meanings."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags
from shepgrid.readers.formats.netcdf.roles import role
from shepgrid.readers.formats.netcdf.values import attribute, numbers_in
from shepgrid.readers.table import text_of

_TABLE_2 = {0: "no_qc", 1: "good", 2: "probably_good", 3: "probably_bad", 4: "bad", 9: "missing"}
_TABLE_2 |= {5: "changed", 7: "nominal", 8: "estimated"}
_FAULT = (
    r"(bad|fail(s|ed|ure)?|invalid|erroneous|errors?|wrong|reject(ed)?|missing|fault[sy]?|unusable|corrupt(ed)?|"
    r"non ?functional|malfunction(ing)?)"
)
_BAD = re.compile(rf"\b({_FAULT}|not (good|valid|usable|use|ok)|out(side)? (of )?(valid )?range|range out)\b")
_DENIED = re.compile(rf"\b(no|not|none|without|zero) (\w+ )?{_FAULT}\b|\b{_FAULT} (free|corrected|filled|replaced)\b")
_FINE = re.compile(
    r"\b(good|ok|pass(ed)?|valid(ated)?|accept(ed|able)|correct(ed)?|best|excellent|nominal|normal|changed|adjusted|"
    r"interpolated|estimated|unknown|unchecked|no (qc|quality)|not (evaluated|checked|applied|used))\b"
)
_OF_ROLES = {"lon": "position_qc", "lat": "position_qc", "time": "time_qc"}


class Verdict(NamedTuple):
    bad: Flags
    doubts: dict[str, Flags]
    """By meaning, those that are called neither bad nor good."""


def flags_of(variable: Any, variables: Mapping[str, Any]) -> list[Any]:
    """The flag variables that speak of it."""
    listed = attribute(variable, "ancillary_variables").split()
    own = variable.name.lower()
    usual = f"{own}_qc", f"qc_{own}", f"{own}_flag", f"{own}_quality_control", _OF_ROLES.get(role(variable) or "")
    found = (other for name, other in variables.items() if name in listed or name.lower() in usual)
    return [other for other in found if other is not variable and role(other) == "flag"]


def verdict(flag: Any, cells: NDArray[Any]) -> Verdict | None:
    """What the flag's cells say, or None if the file does not give their meanings."""
    meanings = attribute(flag, "flag_meanings").replace(",", " ").split()
    values, masks = _codes(flag), numbers_in(flag, "flag_masks").astype(np.int64).tolist()
    if not meanings or any(len(given) not in (0, len(meanings)) for given in (values, masks)) or not (values or masks):
        if not re.search(r"(argo|oceansites) reference table 2\b", attribute(flag, "conventions").lower()):
            return None
        meanings, values, masks = list(_TABLE_2.values()), list(map(str, _TABLE_2)), []
    distinct, codes = np.unique(cells, return_inverse=True)
    texts = [text_of(cell) for cell in distinct.tolist()]
    bad, doubts = np.zeros(len(cells), bool), {}
    for number, meaning in enumerate(meanings):
        value = values[number] if values else None
        if masks:
            bits = [int(text) & masks[number] if text.lstrip("-").isdecimal() else None for text in texts]
            applies = np.array([bool(own) if value is None else str(own) == value for own in bits], bool)[codes]
        else:
            applies = np.array([text == value for text in texts], bool)[codes]
        words = re.sub(r"[\W_]+", " ", meaning.lower())
        if _BAD.search(_DENIED.sub("", words)):
            bad |= applies
        elif not _FINE.search(words) and not _DENIED.search(words):
            doubts[meaning] = applies
    return Verdict(bad, doubts)


def _codes(flag: Any) -> list[str]:
    """Its `flag_values`, as text, since they may be letters."""
    given = np.ravel(getattr(flag, "flag_values", [])).tolist()
    words = re.split(r"[\s,]+", " ".join(map(text_of, given)).strip())
    return [re.sub(r"(?<=\d)[bs]$", "", word) for word in words if word]
