import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from robustcell.cli.main import main

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# Tests choose their solver themselves.
os.environ.pop("ROBUSTCELL_SOLVER", None)

# A background job inherits Ctrl-C as ignored, and so would the commands that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def only_shipped_models(monkeypatch):
    monkeypatch.setattr("robustcell.models._registered", {})


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    """Runs a test on each solver."""
    return request.param


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder. Gives exit_code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
