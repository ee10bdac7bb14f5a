import os
import subprocess
import sys
from pathlib import Path

import pytest

LOAD = """
from tidalmpi.shells.diagnostics import measure
print(measure.is_cached, bool(measure.compiled.stats.cache_hits), measure.is_cached)
"""


def load(before=""):
    here = os.environ | {"TIDALMPI_CACHE": str(Path("cache").absolute())}
    return subprocess.check_output([sys.executable, "-c", before + LOAD], env=here, text=True)


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbc", 1000)])
@pytest.mark.slow
def test_a_damaged_kernel_is_compiled_again(pattern, kept):
    assert load() == "False False True\n"
    (file,) = Path("cache").rglob(pattern)
    file.write_bytes(file.read_bytes()[:kept])
    assert load() == "False False True\n"
    assert load() == "True True True\n"


def test_a_cpu_that_llvm_cannot_ask_is_no_obstacle():
    as_on_power = """
import llvmlite.binding
def refuse(): raise RuntimeError("failed to get host cpu features.")
llvmlite.binding.get_host_cpu_features = refuse
"""
    assert load(as_on_power) == "False False True\n"
