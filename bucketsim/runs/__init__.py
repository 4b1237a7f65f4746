"""One run: checked, started, resumed or forked.

Start with `start` in `running.py`. `results.py` has what a run returns.
"""
