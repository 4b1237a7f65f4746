"""Whether a run's numbers can be trusted, as a list of named checks with a file for each.

Start with `check.py` for what a check is, and with `checklist.py` for the list.
"""
