"""The evidence in one run of what its buckets did, for the checks `bucket` and `links`.

`deliveries.py` looks at a planner's customer orders, `signals.py` at the values on links, and
`loops.py` finds the feedback loops that those form.
"""
