"""Charts. `description.py` decides what they show, in the terms of `grammar.py`, and three back ends draw that.

The back ends are `svg.py`, static/chart-axes.js, and `api/plotting/panels.py` for matplotlib.
"""
