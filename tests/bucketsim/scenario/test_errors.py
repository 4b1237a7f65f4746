"""All of a scenario's input errors are listed at once."""

import re

import pytest

import bucketsim
from bucketsim import BadInput

FILES = {
    "s.yaml": """\
time_unit: day
horizon: 20
bucket: 1
federates:
  planner:
    kind: mrp
    items: items.csv
    bom: bom.csv
    routings: routings.csv
    demand: demand.csv
  shop:
    kind: des
    stations:
      saw: {servers: 2}
      drill: {buffer: 3}
  line:
    kind: des
    stations: {pack: {}}
    products:
      box: {route: [{station: pack, time: 0.1}]}
    releases:
      - {product: box, at: 1}
      - {product: box, at: 2}
links:
  - {from: shop.wip, to: line.speed}
events:
  - {at: 5, down: shop.saw}
  - {at: 6, set: {shop.speed: 2}}
""",
    "items.csv": "item,lead_time,on_hand\ncart,2,0\nwheel,1,5\nbolt,1,9\n",
    "bom.csv": "parent,component,quantity\ncart,wheel,4\nwheel,bolt,5\n",
    "routings.csv": "item,shop,station,time\ncart,shop,saw,0.1\nwheel,shop,drill,0.1\n",
    "demand.csv": "item,due,quantity\ncart,5,1\ncart,6,2\nbolt,7,3\n",
}
SLIPS = {
    "items.csv:3": ("wheel,1,5", "wheel,soon,5"),
    "items.csv:4": ("bolt,1,9", "bolt,-1,9"),
    "bom.csv:3": ("wheel,bolt", "wheel,bolz"),
    "routings.csv:3": ("shop,drill", "shop,dril"),
    "demand.csv:2": ("cart,5,1", "cart,5,many"),
    "demand.csv:4": ("bolt,7", "nut,7"),
    "s.yaml:14": ("servers: 2", "servrs: 2"),
    "s.yaml:15": ("buffer: 3", "buffer: -3"),
    "s.yaml:22": ("box, at: 1", "box"),
    "s.yaml:23": ("box, at: 2", "bag, at: 2"),
    "s.yaml:25": ("shop.wip", "shop.whip"),
    "s.yaml:27": ("at: 5", "at: 50"),
    "s.yaml:28": ("shop.speed", "shoop.speed"),
}


def refusal(folder, *slips):
    for name, text in FILES.items():
        for right, wrong in slips:
            text = text.replace(right, wrong)
        (folder / name).write_text(text, "utf-8")
    with pytest.raises(BadInput) as caught:
        bucketsim.run(folder / "s.yaml", on="inline")
    return caught.value


def places(error):
    return [re.search(r"\w+\.(csv|yaml):\d+", each)[0] for each in error.errors]


@pytest.mark.parametrize("place", SLIPS)
def test_one_slip_is_one_error(tmp_path, place):
    error = refusal(tmp_path, SLIPS[place])
    assert (places(error), str(error), error.at) == ([place], error.errors[0], None)


def test_all_slips_are_listed_together(tmp_path):
    error = refusal(tmp_path, *SLIPS.values())
    assert sorted(places(error)) == sorted(SLIPS)
    assert str(error).splitlines() == error.errors


@pytest.mark.parametrize(
    ("slip", "place"),
    [
        (("items: items.csv", "items: item.csv"), "s.yaml:7"),
        (("item,lead_time", "thing,lead_time"), "items.csv:1"),
        (("    stations:\n", "    station:\n"), "s.yaml:13"),
        (("wheel,1,5", ",1,5"), "items.csv:3"),
        (("kind: mrp", "kind: mpr"), "s.yaml:6"),
    ],
)
def test_what_depends_on_a_missing_part_is_no_further_error(tmp_path, slip, place):
    assert sorted(places(refusal(tmp_path, slip))) == [place]
    assert sorted(places(refusal(tmp_path, slip, ("at: 1}", "at: x}")))) == sorted(
        [place, "s.yaml:22"]
    )


def test_a_file_full_of_errors_leaves_room_for_the_others(tmp_path):
    error = refusal(tmp_path, ("cart,5,1\n", "cart,5,x\n" * 500), SLIPS["s.yaml:15"])
    assert places(error) == [*(f"demand.csv:{line}" for line in range(2, 12)), "s.yaml:15"]
    assert "There may be more errors" in str(error)
