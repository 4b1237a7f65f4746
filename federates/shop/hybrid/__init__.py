"""Which stations are fast-simulated, and the stages in which a shop runs."""
