from collections.abc import Iterator
from typing import Any

import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, print_lines, printable, progress
from shepgrid.errors import counted
from shepgrid.options import Request

_MOST_RANKED = 10


@click.command(cls=Command, short_help="List a network's faults, such as stuck gauges and shifted days.")
@flags.source
@flags.faults
@flags.plain_bounds
@flags.columns
@flags.reading
@flags.running
def check(source: tuple[str, ...], output: str | None, plot: str | None, as_json: bool, request: Request) -> None:
    """Judge each station of INPUT against its neighbours and its own past, and rank those with faults.

    -o lists the faults as periods, each with its evidence. Review the list, then give it to --exclude.
    INPUT is not changed, and the exit code is 0 whatever is found.

    \b
        shepgrid check archive/ --stations stations.csv --positive -o flags.csv --plot flags.png
        shepgrid check temperature.csv --z elev_m
    """
    from shepgrid.writers.destination import check_destination, together
    from shepgrid.writers.rows import save_rows

    if output is not None:
        flags.check_table_output(output, as_json, request.output.overwrite)
    if plot is not None:
        from shepgrid.writers.plot.images import image_format

        image_format(plot, may_move=False)
        check_destination(plot, flags.input_files(), request.output.overwrite)

    from shepgrid.commands.check import check_network, plot_faults

    verdict = check_network(source, request, progress)
    with together():
        if plot is not None:
            plot_faults(plot, verdict)
        if output is not None:
            save_rows(output, verdict.header, verdict.rows())
    if as_json:
        print_json({"output": output, **verdict.summary()})
    elif output != "-":
        print_lines(_report(verdict.summary()))


def _report(summary: dict[str, Any]) -> Iterator[str]:
    readings, ranking = counted(summary["readings"], "reading"), summary["ranking"]
    if not ranking:
        yield f"No faults found in {readings} of {counted(summary['stations'], 'station')}."
        return
    yield (
        f"{counted(sum(summary['faults'].values()), 'fault')} at {len(ranking):,} of {summary['stations']:,} stations, "
        f"in {summary['flagged']:,} of {readings} ({summary['flagged'] / summary['readings']:.2%}): "
        f"{_kinds(summary['faults'])}."
    )
    shown = ranking[:_MOST_RANKED]
    width = max(len("id"), *(len(printable(row["id"])) for row in shown))
    yield f"  {'id':<{width}}  flagged  share  faults"
    for row in shown:
        share = row["flagged"] / row["readings"]
        yield f"  {printable(row['id']):<{width}}  {row['flagged']:>7,}  {share:>5.0%}  {_kinds(row['faults'])}"
    if len(ranking) > len(shown):
        yield f"  and {len(ranking) - len(shown):,} more"


def _kinds(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
