"""Reports, each one HTML file that opens offline.

Start with `exports.py`, which writes all of a run's files. `findings.py` has the plain answers and
`listings.py` the tables, in the words of `wording.py`. `run.py` makes them a page, and
`workbook.py` makes them results.xlsx.
"""
