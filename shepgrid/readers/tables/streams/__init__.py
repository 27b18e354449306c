"""The points of a source that is too large to hold, a block at a time.

Nothing is judged block by block. A `sieve` lets the ordinary rows pass, and keeps a digest: every odd row, the
extremes, and a few of each kind to stand for the rest. The digest is then read as any table is, and so gives the errors
and notices that the whole would. `schema` says for which tables that holds, `roster` joins a block to
--stations, `labels` remembers groups and ids, and `stream` puts the parts together.
"""

from shepgrid.readers.tables.streams.sieve import Scrutiny
from shepgrid.readers.tables.streams.stream import Batch, Stream, check_count, is_worth_streaming

__all__ = ["Batch", "Scrutiny", "Stream", "check_count", "is_worth_streaming"]
