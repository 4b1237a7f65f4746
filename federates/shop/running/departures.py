"""What leaves a shop in a bucket: parts, completed orders and trace rows."""

import functools

import numpy as np

from federates.interface.delays import dated_orders, packed, terms, texts
from federates.interface.federate import Columns
from federates.interface.recording import unchecked_entities
from federates.native.tables import NONE
from federates.shop.kernels.tables.shop import DTYPES
from federates.shop.model.layout.layout import Layout
from federates.shop.running.replication import Indexes, Rows, ShopState
from protocol import batches
from protocol.entities import Entities
from protocol.records import Column, Records


class Departures:
    """This takes from the tables of all replications what goes into a report."""

    def __init__(self, layout: Layout, shop: ShopState) -> None:
        self._layout, self._shop = layout, shop
        self._names = list(layout.products)

    def sent(self) -> dict[str, Entities]:
        outputs = {}
        if exports := self._shop.drain("exports"):
            for product, parts in batches.by_item(exports):
                outputs[f"out.{self._names[product]}"] = unchecked_entities(parts, [])
        if done := self._shop.drain("done"):
            done, products = batches.renumbered(done)
            names = list(map(self._names.__getitem__, products))
            outputs["done"] = unchecked_entities(done, names)
        return outputs

    def delays(self) -> dict[str, Columns]:
        """Of the lots that have left since the last call, in an order that no engine shows in."""
        if not (data := self._shop.drain("delays")):
            return {}
        rows = np.frombuffer(data, DTYPES["delays"])
        keys = "longest_work", "longest_wait", "dated", "order", "replication"
        return {"lot_delays": packed(rows.take(np.lexsort([rows[key] for key in keys])))}

    def order_book(self) -> dict[str, Records]:
        """The releases that have due dates, and the names of the stations."""
        layout = self._layout
        rows = [layout.spec.releases[place] for place in layout.dated]
        products = np.array([layout.products[row.product] for row in rows], np.int64)
        goes_on = layout.tables["products"]["exported"][products] != 0
        book = dated_orders(
            [
                row.reference or f"release {place + 1}"
                for place, row in zip(layout.dated, rows, strict=True)
            ],
            [row.customer or "" for row in rows],
            Column.of("label", products, self._names),
            quantity=[row.quantity for row in rows],
            due=[row.due or 0 for row in rows],
            earliest=np.where(goes_on, NONE, [row.at for row in rows]),
        )
        stations = sorted(layout.stations, key=layout.stations.__getitem__)
        names = {"name": texts(stations)}
        return {"dated_releases": book, "terms": terms(self._shop.count), "names": names}

    def visits(self) -> Records:
        """Those that have ended since the last call."""
        replications = self._shop.owners("trace")
        return self._trace(np.frombuffer(self._shop.drain("trace"), DTYPES["trace"]), replications)

    def unfinished(self) -> Records:
        """The visits of the parts that are still at a station."""
        parts, lined = self._shop.used("parts"), self._lined()
        blocked, waiting = parts["done"] != NONE, parts["inside"] != 0
        rows = np.zeros(len(parts), DTYPES["trace"])
        rows["step"] = np.where(blocked, parts["done"], parts["step"])
        rows["part"], rows["arrive"], rows["depart"] = parts["number"], parts["arrive"], NONE
        rows["start"] = np.where(waiting, NONE, parts["start"])
        rows["finish"] = np.where(blocked, parts["finish"], NONE)
        is_under_way = (parts["quantity"] > 0) & (parts["pieces"] == 0)
        kept = is_under_way & (blocked | waiting | ~lined)
        return self._trace(rows.compress(kept), self._shop.owners("parts")[kept])

    def _lined(self) -> Rows:
        """Whether each part in use is in a line."""
        shop, counts = self._shop, self._shop.clock["parts"]
        following = shop.used("parts")["next"]
        following += (counts.cumsum() - counts).repeat(counts) * (following != NONE)
        lined, nexts = np.zeros(len(following), bool), following.tolist()
        for index in shop.places("parts", shop.tables["queues"]["head"]).tolist():
            while index != NONE:
                lined[index], index = True, nexts[index]
        return lined

    @functools.cached_property
    def _products_and_stations(self) -> tuple[Indexes, Indexes]:
        """By step."""
        layout, nodes = self._layout, self._layout.network.nodes
        stations = {name: number for number, name in enumerate(layout.spec.stations)}
        return (
            np.array([layout.products[node.product] for node in nodes], np.int64),
            np.array([stations.get(node.station, 0) for node in nodes], np.int64),
        )

    def _trace(self, visits: Rows, replications: Indexes) -> Records:
        layout = self._layout
        product, station = (each[visits["step"]] for each in self._products_and_stations)
        keys = visits["start"], visits["part"], product, visits["depart"], replications
        order = np.lexsort(keys)
        return {
            "replication": Column.of("integer", replications[order]),
            "product": Column.of("label", product[order], list(layout.products)),
            "part": Column.of("integer", visits["part"][order]),
            "station": Column.of("label", station[order], list(layout.spec.stations)),
            **{
                name: Column.of("time", visits[name][order] >> layout.shift)
                for name in ("arrive", "start", "finish", "depart")
            },
        }
