"""Turns the rows that a simulation saves into the records of `series.csv`."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from federates.interface.recording import unchecked
from federates.sd.tree import NA
from protocol.records import Column, Records


def series(
    rows: Sequence[NDArray[np.float64]],
    names: Sequence[str],
    start: float,
    unit: int,
    on_broken: Callable[[str, float], None],
) -> dict[str, Records]:
    """`on_broken` gets each name with a NaN or an infinity, and the model's time of the first."""
    if not rows or not names:
        return {}
    table = rows[0] if len(rows) == 1 else np.concatenate(rows)
    times, values = table[:, 0], table[:, 1:]
    if not NA < values.min() <= values.max() < np.inf:
        is_finite = np.isfinite(values)
        for column in np.flatnonzero(~is_finite.all(axis=0)).tolist():
            on_broken(names[column], float(times[is_finite[:, column].argmin()]))
        values = np.where(values == NA, np.nan, values)
    micros = np.rint((times - start) * unit).astype("<i8").repeat(len(names))
    ports = np.arange(len(names), dtype="<i8").tobytes() * len(table)
    columns = {
        "time": unchecked(Column, type="time", data=micros.tobytes(), labels=[]),
        "port": unchecked(Column, type="label", data=ports, labels=list(names)),
        "value": unchecked(Column, type="number", data=values.tobytes(), labels=[]),
    }
    return {"series": columns}
