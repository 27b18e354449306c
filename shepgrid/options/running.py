"""Where the work is done."""

from dataclasses import dataclass

from shepgrid.options.checks import check_counts


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    threads: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_counts(threads=self.threads)
