"""Steps every model of SDXorg/test-models through buckets, and compares it with the stored output.

python checks/sd_models.py FOLDER, where FOLDER holds sd-test-models and sd-real.
"""

import csv
import math
import sys
from collections import Counter
from pathlib import Path

import bucketsim
from federates.decoding import decode
from federates.sd.source import canonical

TOLERANCE = 1e-3
# Broken files, each with the words that its refusal must have.
BROKEN = {
    "test_logicals.stmx": '"not" is out of place',
    **{
        f"test_{name}.{suffix}": words
        for suffix in ("xmile", "stmx")
        for names, words in (
            ("macro_multi_expression macro_stock", '"MACRO" is out of place'),
            ("subscript_1d_arrays subscript_constant_call subscript_mixed_assembly", "no equation"),
            ("subscript_subrange subscript_updimensioning subscripted_flows", "no equation"),
        )
        for name in names.split()
    },
}


def key(name: str) -> tuple[str, ...]:
    name, _, subscripts = name.strip().removesuffix("]").partition("[")
    return canonical(name), *map(canonical, filter(None, subscripts.split(",")))


def stored_output(model: Path) -> dict[tuple[str, ...], list[float | None]]:
    files = sorted(model.parent.glob("output*"), key=lambda file: len(file.name))
    stella = [file for file in files if "stella" in file.name.lower()]
    file = (stella if model.suffix == ".stmx" and stella else files)[0]
    lines = decode(file.read_bytes(), file.name).strip().splitlines()
    head, *rows = csv.reader(lines, delimiter="\t" if "\t" in lines[0] else ",")
    columns: dict[tuple[str, ...], list[float | None]] = {}
    for place, name in enumerate(head):
        cells = [row[place].strip() if place < len(row) else "" for row in rows]
        columns[key(name) if place else ("time",)] = [float(c) if c else None for c in cells]
    return columns


def simulate(
    model: Path, horizon: float, bucket: float, seed: int = 0
) -> dict[tuple[str, ...], dict[float, float]]:
    federate = {"kind": "sd", "model": model.name, "time_unit": "day", "method": "euler"}
    scenario = {"time_unit": "day", "horizon": horizon, "bucket": bucket, "seed": seed}
    scenario["federates"] = {"sd": federate | {"record": "all"}}
    series = bucketsim.run(bucketsim.Scenario(scenario, model.parent), on="inline").series
    return {
        key(port): dict(zip(rows.time.round(6), rows.value, strict=True))
        for port, rows in series.groupby("port")
    }


def compare(model: Path) -> str:
    """What differs, or nothing."""
    wanted = stored_output(model)
    times = [time - wanted["time",][0] for time in wanted["time",] if time is not None]
    whole = next(time for time in (*times[2:], times[-1]) if time % 0.25 == 0 or time == times[-1])
    found = simulate(model, round(times[-1], 6), round(whole, 6))
    if (
        b"RANDOM " in model.read_bytes()
    ):  # Vensim's own numbers cannot be had, so skip what they move
        other = simulate(model, round(times[-1], 6), round(whole, 6), seed=1)
        wanted = {name: row for name, row in wanted.items() if found.get(name) == other.get(name)}
    compared = 0
    for name in sorted(wanted.keys() & found.keys() - {("saveper",), ("time step",)}):
        ours = sorted(found[name].items())
        for row, (time, value) in enumerate(zip(times, wanted[name], strict=False)):
            if value is None:
                continue
            near = (
                ours[row] if len(ours) == len(times) else min(ours, key=lambda o: abs(o[0] - time))
            )
            got = near[1] if abs(near[0] - time) <= 5.1e-4 else math.nan
            if not math.isclose(got, value, rel_tol=TOLERANCE, abs_tol=1e-5):
                return f"{','.join(name)} at {time:g} is {got:g}, not {value:g}"
            compared += 1
    missing = (
        wanted.keys()
        - found.keys()
        - {("time",), ("",), ("time step",), ("final time",), ("initial time",)}
    )
    if missing or not compared:
        return f"nothing to compare with {sorted(missing)[:3]}"
    return ""


def main(folder: Path) -> int:
    counts, surprises = Counter(), 0
    for model in sorted((folder / "sd-test-models").rglob("*")):
        if model.suffix not in (".mdl", ".xmile", ".stmx"):
            continue
        name = f"{model.parent.name}/{model.name}"
        try:
            problem = compare(model)
            outcome = "differs" if problem else "matches"
        except (bucketsim.BadInput, bucketsim.RunError) as error:
            problem, outcome = str(error), "refused"
        counts[model.suffix, outcome] += 1
        if (
            outcome != ("refused" if model.name in BROKEN else "matches")
            or BROKEN.get(model.name, "") not in problem
        ):
            surprises += 1
            print(f"FAIL {name} {outcome}: {problem}")
    for model, horizon in (("IDch15d.mdl", 100), ("workforce.mdl", 150)):
        series = simulate(folder / "sd-real" / model, horizon, 5)
        finite = all(math.isfinite(v) for values in series.values() for v in values.values())
        surprises += not finite
        print(f"{'ok  ' if finite else 'FAIL'} {model}: {len(series)} variables to time {horizon}")
    print(
        *(f"{suffix} {outcome}: {n}" for (suffix, outcome), n in sorted(counts.items())), sep="\n"
    )
    return 1 if surprises or not counts else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
