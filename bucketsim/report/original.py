"""What a fork keeps of its original, for its report to draw both."""

from typing import Any

from bucketsim.report.charts import Charts
from bucketsim.report.findings import headline_measures
from bucketsim.results.summary import Summarizer
from bucketsim.results.tables import Tables
from coordinator.store import Store


def sketch(store: Store) -> dict[str, Any]:
    """Return a run's charts and headline measures as plain data."""
    summarizer, charts = Summarizer(store), Charts(store.reached() / store.federation().unit)
    for table, rows in Tables(store, store.federation()).blocks(summarizer.add):
        charts.add(table, rows)
    summary = summarizer.summary()
    headlines = [[name, key, found] for name, key, found in headline_measures(summary)]
    return {
        "series": charts.series(),
        "buckets": charts.buckets(),
        "measures": headlines,
        "cost": summary["cost"],
        "is_complete": summary["status"] == "complete",
    }
