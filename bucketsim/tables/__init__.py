"""Tables as people save them: CSV and workbooks, in many spellings.

Start with `reader.py`. `sheets/` finds a file's rows, `mapped.py` fits its columns to the table's,
and `values/` reads its cells.
"""
