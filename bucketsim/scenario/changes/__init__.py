"""What-ifs: changes to the rows of tables, by name, by a factor or from a date.

`notation.py` reads a value such as "+25%", and `deferring.py` makes it one of a scenario's
`changes`. Once the tables are read, `addresses.py` finds its cells, `arithmetic.py` works out
their values, and `applying.py` puts those in.
"""
