from collections.abc import Iterator
from typing import Any

import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, print_lines, progress
from shepgrid.errors import UsageError
from shepgrid.options import Request


@click.command(cls=Command, short_help="Cross-validate, and list the stations that fit worst.")
@flags.source
@flags.validation
@flags.bounds
@flags.covariates
@flags.lines
@flags.noise
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.running
def validate(source: tuple[str, ...], residuals: str | None, plot: str | None, as_json: bool, request: Request) -> None:
    """Estimate each station of INPUT from the others, and report the errors. Held-out points take no part in tuning.
    Along survey lines and contours, a hole is held out around each point, so that the errors are the map's.
    For boreholes and casts, the error between the samples of a profile is reported too.
    With --log the errors are also given as ratios. Readings that are only limits are counted apart.

    \b
        shepgrid validate stations.csv --positive --plot errors.png
        shepgrid validate train.csv --positive --against test.csv --json
        shepgrid validate wells.csv --log --below-limit censored
    """
    from shepgrid.writers.destination import check_destination, together
    from shepgrid.writers.rows import check_table_destination, save_rows

    inputs = flags.input_files()
    if residuals == "-":
        raise UsageError("--residuals and the report cannot share standard output. Name a file.")
    if residuals is not None:
        check_table_destination(residuals, inputs, request.output.overwrite)
    if plot is not None:
        from shepgrid.commands.plot import plot_scores
        from shepgrid.writers.plot.images import image_format

        image_format(plot, may_move=False)
        check_destination(plot, inputs, request.output.overwrite)

    from shepgrid.commands.validate import score_surface

    scores = score_surface(source, request, progress, may_start_helpers=True)
    with together():
        if residuals is not None:
            save_rows(residuals, *scores.residuals())
        if plot is not None:
            plot_scores(plot, scores)
    if as_json:
        print_json(scores.summary())
    else:
        print_lines(_report(scores.summary()))


def _report(summary: dict[str, Any]) -> Iterator[str]:
    for name, scores in summary["variables"].items():
        yield f"{name}: {summary['method']}, {summary['scheme']}, n = {scores['n']:,}"
        for label, key in (("RMSE", "rmse"), ("MAE", "mae"), ("Bias", "bias"), ("CRPS", "crps")):
            if scores.get(key) is not None:
                yield f"  {label:<5}{scores[key]:>10.4g} {scores['units'] or ''}".rstrip()
        if scores.get("crps") is not None:
            yield "  The 50% interval held {coverage_50:.0%}, and the 90% interval {coverage_90:.0%}.".format(**scores)
        if (rmse := scores.get("rmse_log10")) is not None:
            factor, bias = 10**rmse, 10 ** scores["bias_log10"]
            yield f"  As ratios: typically out by a factor of {factor:.3g} (RMSE of log10 {rmse:.3g}); bias {bias:.3g}."
        if limits := scores.get("limits"):
            yield "  Not among these are {n:,} readings that are only limits; the estimates kept {kept:,}.".format(
                **limits
            )
        if within := scores.get("within_profiles"):
            rmse, mae = (f"{within[key]:.4g} {scores['units'] or ''}".rstrip() for key in ("rmse", "mae"))
            yield f"  Within profiles: RMSE {rmse}, MAE {mae}, n = {within['n']:,}"
        yield "Worst stations:"
        cells = [
            list(scores["worst"][0]),
            *([_cell(key, item) for key, item in row.items()] for row in scores["worst"]),
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            yield "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))


def _cell(key: str, item: object) -> str:
    return f"{item:.{9 if key in 'xyz' else 4}g}" if isinstance(item, float) else "" if item is None else str(item)
