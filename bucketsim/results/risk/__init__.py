"""Which customer orders will be late, how likely that is, and why.

Start with `table.py`. It takes each federate's orders and their outcomes from `outcomes.py`, words
their causes with `causes.py`, and gets its figures from `shares.py`. `precision.py` says whether
there were enough replications, and `pooling.py` puts a study's runs together. `deliveries.py`
finds the outcomes of runs that earlier releases stored.
"""
