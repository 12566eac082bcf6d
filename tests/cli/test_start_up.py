import subprocess
import sys

SCRIPT = """
import sys
import robustcell as rc, robustcell.cli.main
robustcell.cli.main.start_quickly()
assert rc.solve("subcontracting-small", samples=10).status == "optimal"
assert "scipy.stats" not in sys.modules
import scipy.stats
assert scipy.stats.norm.cdf(0) == 0.5
"""


def test_the_command_line_loads_scipy_stats_only_when_it_is_asked_for():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
