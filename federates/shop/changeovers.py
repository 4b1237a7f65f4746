"""Which of a station's set-ups applies between two families."""

from collections.abc import Sequence

from federates.shop.kernel.tables import NONE
from federates.shop.randomness import Randomness
from federates.shop.spec import StationSpec


def setup_matrix(
    name: str, station: StationSpec, families: Sequence[str], randomness: Randomness
) -> list[int]:
    """A row of streams for each family before, the first being none, by the family after."""
    streams = {
        (row.source, row.to): randomness.add_time(row.time, name, "changeover", row.source, row.to)
        for row in station.setups
    }

    def stream_for(before: str | None, after: str) -> int:
        wildcards = [(None, after), (before, None), (None, None)] if before != after else []
        matches = (streams[pair] for pair in [(before, after), *wildcards] if pair in streams)
        return next(matches, NONE)

    return [stream_for(before, after) for before in (None, *families) for after in families]
