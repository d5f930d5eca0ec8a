"""Earlier releases, taken from git."""

import io
import subprocess
import tarfile
from pathlib import Path

import pytest

FIRST = "53aa31c"  # format 1 of the configuration, the cache, build.json and the archive
SECOND = "59d88a9"  # format 1 of the archive's past downloads and forecasts, and of line-list.toml
THIRD = "6b575cd"  # format 1 of the archive's good copies, of original.toml and of signals' recipes


def unpacked(commit, folder):
    packed = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[1], capture_output=True)
    if packed.returncode:
        pytest.skip(f"needs the commit {commit}, which this checkout lacks")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return folder
