"""The notice that names the stations whose readings look like gross errors."""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.core.directions import FULL_TURN, mean_direction, shortest_turn
from shepgrid.core.nodes import Nodes
from shepgrid.core.outliers import Suspects, find_suspects
from shepgrid.errors import counted, listed
from shepgrid.gridding.nodes import Notes
from shepgrid.points import Points


def gross_errors(nodes: Nodes, points: Points, leaders: Indices, is_angle: bool = False) -> Notes:
    """A note for a fit, or none. `leaders` are the points that stand for the nodes."""
    indices, lowest, highest = _suspect_directions(nodes) if is_angle else find_suspects(nodes)
    if not len(indices):
        return {}
    values = listed(f"{value:.12g}" for value in nodes.values[indices])
    low, high = (f"{round(end, 9) % FULL_TURN if is_angle else end:g}" for end in (lowest.min(), highest.max()))
    around = low if low == high else f"{low} to {high}"
    rows = points.name_rows(leaders[indices])
    if len(indices) == 1:
        what = f"Suspect value {values} ({rows}): its neighbours read {around}. It is kept"
        fix = "If it is an error, correct it or give it to --missing."
    else:
        what = (
            f"{counted(len(indices), 'suspect value')}, {values} ({rows}): "
            f"their neighbours read {around}. They are kept"
        )
        fix = "If they are errors, correct them or give them to --missing."
    return {"gross error": f"{what}. {fix}"}


def _suspect_directions(nodes: Nodes) -> Suspects:
    """The circle is cut opposite the mean direction. A reading that is merely across the cut is no suspect."""
    mean = mean_direction(nodes.values)
    turns = shortest_turn(nodes.values - mean)
    indices, lowest, highest = find_suspects(replace(nodes, values=turns))
    gaps = np.maximum(turns[indices] - highest, lowest - turns[indices])
    far = FULL_TURN - (highest - lowest) - gaps >= gaps / 2  # the other way round too
    return Suspects(indices[far], lowest[far] + mean, highest[far] + mean)
