"""What every federate and every kind implements, and what kinds agree on.

Start with `federate.py`, and then `kind.py`. `routing.py` lies between planners and shops, and
`stocks.py` between those and the models whose stocks they stand for. `delays.py` is what planners
and shops report about late orders.
"""
