"""What a planner's kind does while a scenario is loaded: it checks `spellings.py`, writes out
`sites.py` as items, and hands `routings.py` to the shops.
"""
