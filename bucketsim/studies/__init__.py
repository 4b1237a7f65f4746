"""Many runs, compared.

Start with `study.py`. `design.py` makes the variants, `optimum.py` searches for more, and
`runner.py` has them run through `execution/`. `decision/` ranks them and says which to take.
`verification/` is the study behind `verify`.
"""
