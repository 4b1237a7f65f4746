"""Where a file's rows are: under its header, above its totals, or spread over a matrix.

Start with `grid.py`.
"""
