"""Scenario files, and the federations that they describe.

`spec.py` has the keys. Start with `loading.py`, which turns them into a federation.
If that fails, `unasked_columns.py` tries without the columns at fault, and `errors.py` finds what
else is wrong.
"""
