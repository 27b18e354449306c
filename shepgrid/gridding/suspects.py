"""The notice that names the stations whose readings look like gross errors."""

from shepgrid.core.nodes import Nodes
from shepgrid.core.outliers import find_suspects
from shepgrid.errors import counted, listed
from shepgrid.gridding.nodes import Notes
from shepgrid.points import Points


def gross_errors(nodes: Nodes, points: Points) -> Notes:
    """A note for a fit, or none. `points` are the nodes, in the same order."""
    indices, lowest, highest = find_suspects(nodes)
    if not len(indices):
        return {}
    values = listed(f"{value:.12g}" for value in points.values[indices])
    low, high = f"{lowest.min():g}", f"{highest.max():g}"
    around = low if low == high else f"{low} to {high}"
    if len(indices) == 1:
        what = f"Suspect value {values} ({points.name_rows(indices)}): its neighbours read {around}. It is kept"
        fix = "If it is an error, correct it or give it to --missing."
    else:
        what = (
            f"{counted(len(indices), 'suspect value')}, {values} ({points.name_rows(indices)}): "
            f"their neighbours read {around}. They are kept"
        )
        fix = "If they are errors, correct them or give them to --missing."
    return {"gross error": f"{what}. {fix}"}
