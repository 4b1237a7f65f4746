"""The planner's state. Quantities are whole millionths, and times are microseconds.

`planner.py` lists the tables. Their rows are in `plant.py` if all replications share them, in
`books.py` if each has its own, in `scratch.py` if they last only while a plan is made, and in
`outbox.py` if they go into a report.
"""
