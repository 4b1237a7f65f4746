"""`bucketsim verify`: the checks that need more runs.

Start with `verify.py`. `variants.py` says what is run. `headlines.py` picks the figures, and
`noise.py`, `convergence.py` and `coupling.py` each answer one question about them. `results.py`
and `page.py` present the answers.
"""
