"""Saying what a covariate did."""

import logging
from collections import Counter
from typing import Any

import numpy as np

from shepgrid.errors import counted

log = logging.getLogger(__name__)


def say_merit(name: str, reports: list[dict[str, Any]], units: str | None) -> None:
    """`reports` has one for each step."""
    helped, unit = [report for report in reports if report["helps"]], f" {units}" if units else ""
    reasons = Counter(report["reason"] for report in reports if "reason" in report)
    if not helped and reasons.total() == len(reports):
        log.warning("Covariate %s %s, so it is not used.", name, reasons.most_common(1)[0][0])
    elif not helped:
        log.warning("Covariate %s does not help in cross-validation, so it is not used.", name)
    else:
        with_it, without = (
            np.sqrt(np.mean([each[key] ** 2 for each in helped])) for key in ("rmse_with", "rmse_without")
        )
        log.info(
            "Covariate %s%s coefficient %.3g%s for each of its units; cross-validated RMSE %.3g with it, %.3g without.",
            name,
            f" is used in {len(helped):,} of {counted(len(reports), 'step')}: median" if reports[1:] else ":",
            np.median([report["coefficient"] for report in helped]),
            unit,
            with_it,
            without,
        )
