"""A workbook as a scenario.

Start with `assembly.py`, which writes the keys that a YAML file would have. `roles.py` has the
words by which `sheets.py` tells what each sheet holds. `settings.py` reads what the user has set,
`derived.py` works out the rest, and `history.py` turns past sales into demand beyond the order
book. `template.py` writes a workbook to start from.
"""
