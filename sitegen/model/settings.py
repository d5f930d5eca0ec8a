"""What a user can choose about an estimate."""

import math
from dataclasses import dataclass, field, replace

from sitegen.errors import ConfigError
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.methods import ADAPTIVE, SOLVERS, Method, Solver
from sitegen.model.renewal.priors import Priors
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Signal

LARGEST_SHARE = 1.5  # the largest completeness: above 1 for counts revised downwards; more is a percentage or days


@dataclass(frozen=True)
class Settings:
    """None stands for the method's or the solver's own value."""

    method: Method = ADAPTIVE
    solver: Solver = "interior-point"
    serial_interval: SerialInterval = field(default_factory=SerialInterval.paper)
    lambda_time: float | None = None  # the penalty weight on the second differences of R
    lambda_space: float | None = None  # the penalty weight on differences between neighbours; 0 fits each alone
    lambda_outlier: float | None = None  # the penalty weight on outliers; infinity forbids them
    tolerance: float | None = None  # the gap to reach
    max_iterations: int | None = None
    delay: tuple[float, ...] | None = None  # the completeness of the last date, the one before, and so on
    sketch: bool = False  # R is only to be drawn, to two decimals: it needs no interval and a looser solve
    infection_delay: InfectionDelay | None = None  # with it, R is dated by infection
    persistence: int = 1  # `adaptive` learns for this many times the rounds that it needs, as a check
    draws: tuple[int, ...] = ()  # how many joint draws `adaptive` is to make, and then their seed
    priors: Priors = field(default_factory=Priors)  # of the method `adaptive`

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", Method.named(self.method))
        if self.solver not in SOLVERS:
            raise ConfigError(f"unknown solver {self.solver!r}: choose one of {', '.join(SOLVERS)}")
        for name in ("lambda_time", "lambda_space"):
            if (value := getattr(self, name)) is not None and not 0 <= value < math.inf:
                raise ConfigError(f"{name} must be finite and not negative, not {value}")
        for name in ("lambda_outlier", "tolerance", "max_iterations"):
            if (value := getattr(self, name)) is not None and not value > 0:
                raise ConfigError(f"{name} must be above 0, not {value}")
        if self.infection_delay and not self.method.models_reporting:
            raise ConfigError(f"infection_delay needs the method adaptive: {self.method} dates R like the counts")
        if self.delay is not None and not all(0 <= share <= LARGEST_SHARE for share in self.delay):
            raise ConfigError(
                "delay takes the shares of the final count that the last date has reached, then the one before, "
                f"and so on, such as 0.5, 0.8, 0.95; not {', '.join(f'{share:g}' for share in self.delay)}"
            )

    @property
    def uses_graph(self) -> bool:
        return self.method.uses_graph and self.lambda_space != 0

    @property
    def own_interval(self) -> SerialInterval:
        """The serial interval as the method uses it."""
        interval = self.serial_interval
        return interval if self.method.takes_changing_interval else replace(interval, changes=(), mean_sd=0.0)

    def stated_lead(self, signal: Signal) -> int | None:
        """The days by which a signal runs ahead of the counts, if both state their delay from infection."""
        ours, theirs = self.infection_delay, signal.infection_delay
        return round(ours.mean - theirs.mean) if ours and theirs else None

    def penalties(self, time: float, space: float) -> tuple[float, float]:
        """The penalty weights λT and λS: the user's, or else the method's defaults, which are the arguments."""
        return (
            time if self.lambda_time is None else self.lambda_time,
            space if self.lambda_space is None else self.lambda_space,
        )
