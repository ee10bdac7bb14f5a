import numba
import numpy as np
import pytest

from tidalmpi.kernels.cache import LANES, SINGLE_LANES
from tidalmpi.kernels.elementary import inverse_root, power
from tidalmpi.kernels.memory import load, load_vector, store


@numba.njit(error_model="numpy")
def work(rows):
    x = load_vector(rows, 0, 0)
    store(rows, 3, 0, power(load(rows, 0, 0), 2 / 3))
    store(rows, 4, 0, inverse_root(x @ x))


@pytest.mark.parametrize(
    ("kind", "lanes", "error"), [("f8", LANES, 1e-13), ("f4", SINGLE_LANES, 3e-6)]
)
def test_one_kernel_serves_both_precisions(kind, lanes, error):
    random = np.random.default_rng(0)
    for _ in range(100):
        work(rows := np.exp(random.uniform(-12, 12, (5, lanes))).astype(kind))
        x = rows[:3].astype(float)
        assert rows[3] == pytest.approx(x[0] ** (2 / 3), rel=error, abs=0)
        assert rows[4] == pytest.approx(1 / np.linalg.norm(x, axis=0), rel=error, abs=0)
