"""The planner's engine: typed Python over plain tables, compiled by `federates/native/`.

`engine.py` takes one replication through a step. It plans with `netting.py` and `lots.py`, and
carries the plan out with `operations.py`, which keeps the stock through `ledger.py`. `causes.py`
finds out why a delivery is late.
"""
