"""Others' data with published answers. They are kept outside the project."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]


def outside(collection):
    """The folder of a collection, such as "netdes". The test is skipped where it is absent."""
    folder = Path(os.environ.get("ROBUSTCELL_OUTSIDE") or CHECKOUT.parent / "shared" / "outside") / collection
    if not folder.is_dir():
        pytest.skip(f"The data are not in {folder}. Name the folder that holds them in ROBUSTCELL_OUTSIDE.")
    return folder
