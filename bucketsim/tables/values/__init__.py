"""What one cell or header says: a number, a date, a period, a duration or a unit.

Start with `cells.py`.
"""
