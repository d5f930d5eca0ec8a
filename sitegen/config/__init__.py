"""`sitegen.toml`: what each key means, and the built-in atlases, which are written in the same terms."""

from sitegen.config.counts import Counts
from sitegen.config.estimation import EXTRA_KEYS, Extra, SignalSource
from sitegen.config.files import Boundaries, Filtered, Source, Subdivisions, TableSource, Territories, listed
from sitegen.config.loading import checked, explain, load
from sitegen.config.sections import FORMAT, RESERVED_IDS, Atlas, Config, Downloads, Site, built_in

__all__ = [
    "EXTRA_KEYS",
    "FORMAT",
    "RESERVED_IDS",
    "Atlas",
    "Boundaries",
    "Config",
    "Counts",
    "Downloads",
    "Extra",
    "Filtered",
    "SignalSource",
    "Site",
    "Source",
    "Subdivisions",
    "TableSource",
    "Territories",
    "built_in",
    "checked",
    "explain",
    "listed",
    "load",
]
