"""`sitegen.toml`: what each key means, and the built-in atlases, which are written in the same terms."""

from sitegen.config.files import Boundaries, Counts, Filtered, Source, Subdivisions, TableSource, Territories, listed
from sitegen.config.loading import explain, load
from sitegen.config.sections import FORMAT, RESERVED_IDS, Atlas, Config, Downloads, Site, built_in
from sitegen.config.signals import SignalSource

__all__ = [
    "FORMAT",
    "RESERVED_IDS",
    "Atlas",
    "Boundaries",
    "Config",
    "Counts",
    "Downloads",
    "Filtered",
    "SignalSource",
    "Site",
    "Source",
    "Subdivisions",
    "TableSource",
    "Territories",
    "built_in",
    "explain",
    "listed",
    "load",
]
