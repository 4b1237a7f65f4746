"""A federate's measures, as summary.json and the report read them."""

import json

import numpy as np

from bucketsim.results.measures import MeasureTable


def test_the_lines_have_the_digits_that_the_json_module_writes():
    chance = np.random.default_rng(1)
    numbers = (chance.normal(size=12_000) * 10.0 ** chance.integers(-9, 20, 12_000)).tolist()
    numbers += [0.0, -0.0, 1e-4, 9.9e-5, 1e15, 1e16, 5e-324, 3.0, None]
    pairs = {f'wip."{n}", é': (mean, numbers[-n]) for n, mean in enumerate(numbers)}
    measures = MeasureTable(pairs)
    expected = [
        f"   {json.dumps(name, ensure_ascii=False)}: {json.dumps(found)}"
        for name, found in measures.as_dict().items()
    ]
    assert "".join(measures.json_lines()).removeprefix("\n").split(",\n") == expected


def test_the_subject_of_a_measure_is_all_after_the_first_dot():
    means = {"late": 1, "late.a.b": 2, "lately.c": 3, "late.": 4}
    measures = MeasureTable({name: (mean, None) for name, mean in means.items()})
    assert measures.means("late") == {"a.b": 2, "": 4}
    assert measures.means("early") == {}
