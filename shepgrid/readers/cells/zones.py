"""Time zones that are given by an abbreviation, such as PDT. The tz database says what each may mean."""

from collections.abc import Collection
from datetime import datetime, timedelta
from functools import cache


def offsets_of(names: Collection[str], years: Collection[int]) -> dict[str, list[timedelta]]:
    """What each name may mean in those years, given that the others stand beside it."""
    from email.utils import parsedate_tz

    clocks = [clock for year in years for clock in _clocks(year)]
    sharing = [clock for clock in clocks if all(name in clock for name in names)]
    found = {name: sorted({clock[name] for clock in sharing or clocks if name in clock}) for name in names}
    # Several names that are all among RFC 5322's are North America's, although Cuba too has CST and CDT.
    american = {name: (parsedate_tz(f"1 Jan 2000 00:00 {name}") or [0])[-1] or 0 for name in names}
    if len(names) > 1 and all(american.values()):
        return {name: [timedelta(seconds=seconds)] for name, seconds in american.items()}
    return found


@cache
def _clocks(year: int) -> list[dict[str, timedelta]]:
    """For each place, the names and offsets of its winter and its summer."""
    from zoneinfo import ZoneInfo, available_timezones

    seasons = ([datetime(year, month, 15, tzinfo=ZoneInfo(key)) for month in (1, 7)] for key in available_timezones())
    return [{str(date.tzname()).upper(): date.utcoffset() or timedelta() for date in dates} for dates in seasons]
