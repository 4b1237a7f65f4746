"""Knows results by their content, in a folder that has no manifest, as those of release 0.1.0."""

import json
import re
import zipfile
from datetime import datetime
from pathlib import Path

_DATED = r"(,\w+_date)*"
_NAMED = _DATED + "(,reference,customer)?"
_FIRST_LINES = {
    "series.csv": "time,federate,port,value,half_width",
    "buckets.csv": "start,end,size,holding,lateness,activity,total,late_orders,replanned,reason"
    "(,candidates)?",
    "trace.csv": "federate,replication,product,part,station,arrive,start,finish,depart",
    "orders.csv": "federate,replication,order,item,quantity,planned_release,released,due,"
    "completed,good" + _NAMED,
    "deliveries.csv": "federate,replication,order,item,quantity,due,shipped" + _NAMED,
    "risk.csv": "(variant,(.*,)?)?reference,customer,item,quantity,due,on_time,on_time_low,"
    "on_time_high,.*",
    "replans.csv": "federate,time,reason",
    "plan.csv": "item,release,due,quantity",
    "messages.csv": "item,action,quantity,date,needed",
    "pegging.csv": "item,supply,supply_due,quantity,need,needed,parent,parent_due",
    "summary.csv": "variant,(.*,)?measure,replications,mean,half_width,difference,"
    "difference_half_width",
    "values.csv": "variant,(.*,)?replication,measure,value",
    "ranking.csv": "rank,variant,(.*,)?recommended(,.*)?",
    "runs.csv": "variant,(.*,)?replication,seed,status,digest,error",
}
# A user's table could well have these headers, so a less likely one must stand beside them.
_WITNESSES = {
    "plan.csv": "pegging.csv",
    "messages.csv": "pegging.csv",
    "grid.xlsx": "pegging.csv",
    "values.csv": "runs.csv",
}
NAMES = (*_FIRST_LINES, "grid.xlsx", "results.xlsx", "summary.json", "report.html")
WORKBOOK_DATE = datetime(2000, 1, 1)
"""results.xlsx says that it was last saved then. So equal runs give equal files, and an edited
one differs from ours."""


def looks_like_results(path: Path) -> bool:
    witness = _WITNESSES.get(path.name)
    if witness and not looks_like_results(path.with_name(witness)):
        return False
    try:
        return _has_our_content(path)
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return False


def _has_our_content(path: Path) -> bool:
    if path.name == "summary.json":
        summary = json.loads(path.read_bytes())
        is_whole = {"format", "status", "digest", "federates"} <= set(summary)
        return is_whole or summary == {"status": "interrupted"}
    if path.name == "grid.xlsx":
        with zipfile.ZipFile(path) as book:
            is_a_grid = b'name="MRP grid"' in book.read("xl/workbook.xml")
            return is_a_grid and b"Openpyxl" in book.read("docProps/app.xml")
    if path.name == "results.xlsx":
        with zipfile.ZipFile(path) as book:
            about = book.read("docProps/core.xml").decode()
            saved = f"{WORKBOOK_DATE.isoformat()}Z</dcterms:modified>"
            return ">bucketsim</cp:lastModifiedBy>" in about and saved in about
    with path.open("rb") as file:
        head = file.read(1 << 16).decode(errors="replace")
    if path.name == "report.html":
        return " · bucketsim</title>" in head
    return bool(re.match(_FIRST_LINES[path.name] + "\r?\n", head))
