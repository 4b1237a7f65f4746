"""How results are shown, whatever they are results of.

`charts.py` describes charts for both the pages and `plot`. `notebook.py` makes a cell's tables.
"""
