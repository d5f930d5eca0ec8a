"""Files that live at the top of the repository and are copied into the package by the wheel."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def shipped(name: str) -> Path:
    installed = PACKAGE / "shipped" / name
    return installed if installed.exists() else PACKAGE.parent / name
