"""What a study says to the one who decides: the options ranked, and which to take.

Start with `ranking.py`, which goes by `criteria.py`. `advice.py` puts it into words, and `page.py`,
`charts.py` and `sheets.py` show it.
"""
