"""Rt Atlas: the reproduction number in space and time. These names are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from sitegen.errors import ConfigError, ConvergenceError, DataError, SitegenError

if TYPE_CHECKING:
    from sitegen.api.estimation import backtest, draws, estimate, forecast, season
    from sitegen.api.hubs import to_hubverse
    from sitegen.api.keywords import Signal
    from sitegen.api.plotting import plot
    from sitegen.model.serial_interval import SerialInterval

__version__ = "0.8.0"

__all__ = [
    "ConfigError",
    "ConvergenceError",
    "DataError",
    "SerialInterval",
    "Signal",
    "SitegenError",
    "__version__",
    "backtest",
    "draws",
    "estimate",
    "forecast",
    "plot",
    "season",
    "to_hubverse",
]
_ON_DEMAND = {
    "estimate": "api.estimation",
    "forecast": "api.estimation",
    "season": "api.estimation",
    "backtest": "api.estimation",
    "draws": "api.estimation",
    "plot": "api.plotting",
    "to_hubverse": "api.hubs",
    "Signal": "api.keywords",
    "SerialInterval": "model.serial_interval",
}


def __getattr__(name: str) -> object:
    """Loads the numerical libraries only when they are needed, so that the command line starts quickly."""
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'sitegen' has no attribute {name!r}")
    return getattr(import_module(f"sitegen.{_ON_DEMAND[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
