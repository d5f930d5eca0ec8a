"""The names of the methods, solvers and kinds of value. They stand alone so that the command line starts quickly."""

import math
from typing import Literal, get_args

Method = Literal["adaptive", "paper", "two-step", "mle", "cori"]
Solver = Literal["interior-point", "chambolle-pock"]
Kind = Literal["count", "rate", "percent", "proportion", "concentration"]
KINDS: tuple[Kind, ...] = get_args(Kind)
ADDITIVE = ("count", "rate")  # the value of a week is the total of its days; of any other kind, it is their mean
METHODS: tuple[Method, ...] = get_args(Method)
PAPERS_METHODS = ("paper", "two-step")  # they keep the first serial interval, and take every case as local
SOLVERS: tuple[Solver, ...] = get_args(Solver)

VARIANTS = {  # the paper's comparison: `lambda_outlier` and `lambda_space`, where None is the default
    "No outliers, no neighbours": (math.inf, 0.0),
    "No outliers, with neighbours": (math.inf, None),
    "With outliers, no neighbours": (None, 0.0),
    "With outliers and neighbours": (None, None),
}
