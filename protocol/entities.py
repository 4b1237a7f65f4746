"""Parts and orders in transit, as packed rows."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, model_validator

NONE = -1
ENTITY = np.dtype(
    [
        ("time", "<i8"),
        ("replication", "<i8"),
        ("item", "<i8"),  # an index into the batch's names; parts go by their port alone
        ("quantity", "<i8"),
        ("due", "<i8"),
        ("order", "<i8"),
        # The first release and its rank break ties in every later shop, as in an uncut line.
        ("origin", "<i8"),
        ("rank", "<i8"),
    ]
)
Rows = NDArray[np.void]


def joined(blocks: Sequence[Rows]) -> Rows:
    """Of one type, and perhaps read-only. numpy's own way compares the types field by field."""
    return (
        blocks[0]
        if len(blocks) == 1
        else np.frombuffer(bytearray().join(map(np.ndarray.tobytes, blocks)), blocks[0].dtype)
    )


class Entities(BaseModel, extra="forbid", frozen=True):
    """These are the parts or orders that cross one link in one bucket."""

    data: bytes
    names: list[str] = []

    @model_validator(mode="after")
    def _whole_rows(self) -> Self:
        if len(self.data) % ENTITY.itemsize:
            raise ValueError(f"entities come in rows of {ENTITY.itemsize} bytes")
        return self

    @classmethod
    def pack(cls, rows: Rows, names: Sequence[str] = ()) -> Self:
        return cls(data=rows.tobytes(), names=list(names))

    @property
    def rows(self) -> Rows:
        return np.frombuffer(self.data, ENTITY)
