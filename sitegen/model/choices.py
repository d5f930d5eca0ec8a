"""The names of the methods and solvers, apart from them so that the command line starts quickly."""

from typing import Literal, get_args

Method = Literal["adaptive", "paper", "two-step", "mle", "cori"]
Solver = Literal["interior-point", "chambolle-pock"]
METHODS: tuple[Method, ...] = get_args(Method)
PAPERS_METHODS = ("paper", "two-step")  # they keep the first serial interval, and take every case as local
SOLVERS: tuple[Solver, ...] = get_args(Solver)
