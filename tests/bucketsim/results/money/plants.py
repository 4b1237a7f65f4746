"""Small plants whose money can be worked out by hand."""

import bucketsim

DAY_SHIFT = {"day": {"shifts": {"from": "08:00", "to": "16:00"}}}


def workshop(saw, kind="des", top=(), **keys):
    """Hours 12 to 72 count, of which 20 are in the day shift. One job of 5 hours comes at 14:00."""
    shop = {
        "kind": kind,
        "stations": {"saw": saw},
        "products": {"plank": {"route": [{"station": "saw", "time": 5}]}},
        "releases": [{"product": "plank", "at": 14}],
        "calendars": DAY_SHIFT,
    }
    times = {"time_unit": "hour", "horizon": 72, "warmup": 12, "bucket": 24}
    return {**times, "federates": {"shop": shop | keys}, **dict(top)}


def planned(items, top=(), **keys):
    planner = {"kind": "mrp", "items": items, **keys}
    times = {"time_unit": "day", "horizon": 20, "bucket": 2}
    return {**times, "federates": {"planner": planner}, **dict(top)}


def run(scenario, folder=".", **options):
    return bucketsim.run(bucketsim.Scenario(scenario, folder), on="inline", **options)


def money(results):
    """The means that are not zero."""
    return {key: each["mean"] for key, each in results.summary["money"].items() if each["mean"]}
