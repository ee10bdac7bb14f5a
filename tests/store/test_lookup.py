import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import tidalmpi
from tests.support import finished_survey, run, spoil, write

pytestmark = pytest.mark.usefixtures("_compiled")

QUICK = "numerics: {shells: 8, end_time: 5}\n"
# The heaviest hole captures the closest orbits.
GRID = """\
black_hole: {mass: {from: 1e6, to: 1e8, count: 3, spacing: log}, spin: [0.9, 0]}
orbit: {beta: {from: 0.4, to: 1, count: 4}}
"""
NODES = {"black_hole_mass": [1e6, 1e7, 1e8], "spin": [0.9, 0], "beta": [0.4, 0.6, 0.8, 1]}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return tidalmpi.load(finished_survey(QUICK + GRID, tmp_path_factory) / "survey.h5")


def test_a_node_has_its_stored_value_even_beside_a_captured_row(grid):
    rows = grid.encounters
    assert "captured" in rows["status"]
    found = grid.interpolator("mass_loss")(**{name: rows[name] for name in NODES})
    np.testing.assert_equal(found, rows["mass_loss"])


def test_between_nodes_it_is_scipys_and_outside_it_is_nan(grid):
    random = np.random.default_rng(0)
    log_mass, spin, beta = random.uniform([5.9, -0.1, 0.35], [8.1, 1, 1.05], (50_000, 3)).T
    table = grid.encounters["mass_loss"].reshape(3, 2, 4)
    nodes = np.log10(NODES["black_hole_mass"]), NODES["spin"], NODES["beta"]
    theirs = RegularGridInterpolator(nodes, table, bounds_error=False)((log_mass, spin, beta))
    ours = grid.interpolator("mass_loss")(black_hole_mass=10**log_mass, spin=spin, beta=beta)
    assert 0.2 < np.isnan(ours).mean() < 0.8
    assert ours == pytest.approx(theirs, abs=1e-12, nan_ok=True)


def test_arrays_broadcast_and_numbers_give_a_number(grid):
    loss = grid.interpolator("mass_loss")
    assert loss(black_hole_mass=2e6, spin=[[0], [0.5]], beta=[0.5, 0.6, 0.7]).shape == (2, 3)
    assert isinstance(loss(black_hole_mass=2e6, spin=0, beta=0.5), float)
    assert np.isnan(loss(black_hole_mass=[-1, np.nan, np.inf], spin=0, beta=0.5)).all()


def test_a_cell_that_touches_an_unfinished_row_is_nan():
    run(write(QUICK + "black_hole: {mass: 1e6}\norbit: {beta: [1, 2, 3, 4]}"))
    spoil("survey.h5", "encounters", 2)
    found = tidalmpi.load("survey.h5").interpolator("energy")(beta=[1.5, 2, 2.5, 3.5, 4])
    assert np.isnan(found).tolist() == [False, False, True, True, False]


def test_errors_say_what_would_work(grid):
    with pytest.raises(tidalmpi.InputError, match=r"not a numeric column: use .*mass_loss"):
        grid.interpolator("status")
    with pytest.raises(tidalmpi.InputError, match=r"beta is missing; eta is not .* spin=, beta="):
        grid.interpolator("mass_loss")(black_hole_mass=1e6, spin=0, eta=1)
    run(write(QUICK + "sample: {count: 2}\nblack_hole: {mass: 1e6}\norbit: {beta: [1, 2]}"))
    with pytest.raises(tidalmpi.InputError, match="needs a grid"):
        tidalmpi.load("survey.h5").interpolator("mass_loss")
