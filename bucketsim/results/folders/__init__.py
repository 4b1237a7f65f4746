"""The folder of a run's results: which files are ours, and how they are replaced all together.

Start with `folder.py`.
"""
