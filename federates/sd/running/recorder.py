"""Turns the rows that a simulation saves into the records of `series.csv`."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from federates.interface.federate import Columns
from federates.sd.tree import NA


def series(
    rows: Sequence[NDArray[np.float64]],
    names: Sequence[str],
    start: float,
    unit: int,
    on_broken: Callable[[str, float], None],
) -> dict[str, Columns]:
    """`on_broken` gets each name with a NaN or an infinity, and the model's time of the first."""
    if not rows or not names:
        return {}
    table = rows[0] if len(rows) == 1 else np.concatenate(rows)
    times, values = table[:, 0], table[:, 1:]
    # Both find a NaN too, and are quicker than `min` and `max`.
    if not NA < table.item(table.argmin()) <= table.item(table.argmax()) < np.inf:
        is_finite = np.isfinite(values)
        for column in np.flatnonzero(~is_finite.all(axis=0)).tolist():
            on_broken(names[column], float(times[is_finite[:, column].argmin()]))
        values = np.where(values == NA, np.nan, values)
    micros = np.rint((times - start) * unit).astype("<i8").repeat(len(names))
    ports = np.arange(len(names), dtype="<i8").tobytes() * len(table)
    columns: Columns = {
        "time": {"type": "time", "data": micros.tobytes(), "labels": []},
        "port": {"type": "label", "data": ports, "labels": list(names)},
        "value": {"type": "number", "data": values.tobytes(), "labels": []},
    }
    return {"series": columns}
