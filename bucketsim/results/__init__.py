"""What a run found, and the folder that holds it. Everything here derives from run.db.

Start with `summary.py` for the figures, and with `folders/` for what is kept and replaced.
"""
