"""Runs MIMAC's wafer fab 4 for two years, and compares each tool group's utilization with its load.

python checks/wafer_fab.py FILE, where FILE is fab4r.txt as jasima ships it.
"""

import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import bucketsim

YEAR = 525_600
# The file has no releases. These keep several furnaces and the QLESS oven near their limits.
MINUTES_BETWEEN_LOTS = {"A": 620, "B": 1240}
WARMUP = YEAR // 8


def convert(text: str) -> dict[str, Any]:
    lines = [line.split() for line in text.splitlines() if line.strip() and line[0] != "#"]
    routes, times = lines[2:4], lines[4:6]
    groups = re.split(r"machineName", "\n".join(map(" ".join, lines[6:])))[1:]
    stations = {group.split()[0]: _station(group) for group in groups}
    names, products = list(stations), {}
    for product, route, durations in zip("AB", routes, times, strict=True):
        steps = []
        for visit, duration in zip(route, durations, strict=True):
            (number, *state), (time, *batch) = visit.split(";"), duration.split(";")
            step = {"station": names[int(number) - 1], "time": int(time)}
            # Only lots at the same operation share a batch, which is our default too.
            steps.append(step | ({"family": state[0]} if state else {}))
            if batch:
                stations[step["station"]]["batch"] = {"max": int(batch[1])}
        products[product] = {"route": steps}
    sources = [{"product": name, "every": gap} for name, gap in MINUTES_BETWEEN_LOTS.items()]
    return {"kind": "des", "stations": stations, "products": products, "sources": sources}


def _station(group: str) -> dict[str, Any]:
    rows = [line.split() for line in group.splitlines() if " x" in line]
    states = [row[0] for row in rows]
    setups = [
        {"to": after, "time": int(time)} | ({"from": row[0]} if row[0] != "DEF_SETUP" else {})
        for row in rows
        for after, time in zip(states, row[1:], strict=True)
        if time != "x" and after != "DEF_SETUP"
    ]
    return {"servers": int(group.split()[2]), "setups": setups}


def main(file: Path) -> int:
    fab = convert(file.read_text("utf-8"))
    scenario = {"time_unit": "minute", "horizon": 2 * YEAR, "warmup": WARMUP, "bucket": "1 week"}
    results = bucketsim.run(scenario | {"federates": {"fab": fab}}, on="inline")
    work, visits = Counter(), Counter()
    for product, gap in MINUTES_BETWEEN_LOTS.items():
        for step in fab["products"][product]["route"]:
            work[step["station"]] += step["time"] / gap
            visits[step["station"]] += 1 / gap
    faults = len(results.summary["warnings"])
    for name, station in fab["stations"].items():
        largest_batch = station.get("batch", {}).get("max", 1)
        # Batches take from the load, at best all full. Set-ups add, at most one for each lot.
        longest_setup = max((each["time"] for each in station["setups"]), default=0)
        least = work[name] / largest_batch / station["servers"]
        most = min((work[name] + visits[name] * longest_setup) / station["servers"], 1)
        found = results[f"fab.utilization.{name}"].mean
        good = least * 0.99 <= found <= most * 1.01
        faults += not good
        print(f"{'ok  ' if good else 'FAIL'} {name:8} {found:.3f}, load {least:.3f} to {most:.3f}")
    for product, gap in MINUTES_BETWEEN_LOTS.items():
        faults += abs(results[f"fab.throughput.{product}"].mean * gap - 1) > 0.01
    print(f"{len(fab['stations'])} tool groups, {faults} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
