"""A workbook as a scenario.

Start with `assembly.py`, which writes the keys that a YAML file would have.

- `roles.py` has the words by which `sheets.py` tells what each sheet holds.
- `settings.py` reads what the user has set, and `tables.py` makes a sheet a table's file.
- `plant.py` holds all that. From it `federates.py` writes the planner and the shop, `derived.py`
  works out the open settings, and `history.py` the demand beyond the order book.
- `what_ifs.py` reads the options of a study.
- `wording.py` puts messages into a workbook's terms, and `template.py` writes one to start from.
"""
