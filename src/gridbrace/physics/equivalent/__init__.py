"""A small circuit that answers for a large network near one plan. `anchored.py` explains it."""
