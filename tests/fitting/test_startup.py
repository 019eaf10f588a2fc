import subprocess
import sys

SCRIPT = """
import sys
from spicebridge.cli.startup import tune_process
tune_process(["fit"])
import lmfit
print("pandas" in sys.modules, "scipy.stats.distributions" in sys.modules)
import pandas
print("pandas" in sys.modules, lmfit.model.t.cdf(0, 3))
from scipy.stats import norm, qmc
print(norm.cdf(0))
"""


def test_lmfit_loads_without_pandas_or_statistics_and_others_still_get_them():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=120)
    assert run.stdout.split() == ["False", "False", "True", "0.5", "0.5"], run.stderr
