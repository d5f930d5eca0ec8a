"""How an iterative fit ended."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Convergence:
    """How a solve ended. Over several problems: the summed objective and the worst of the rest."""

    status: Literal["converged", "iteration_limit", "numerical_error"]
    objective: float
    gap: float
    iterations: int

    @staticmethod
    def worst(parts: list["Convergence"]) -> "Convergence":
        return Convergence(
            status=next((p.status for p in parts if p.status != "converged"), "converged"),
            objective=sum(p.objective for p in parts),
            gap=max((p.gap for p in parts), default=0.0),
            iterations=max((p.iterations for p in parts), default=0),
        )
