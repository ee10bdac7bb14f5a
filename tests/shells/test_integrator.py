import os
import subprocess
import sys

import numpy as np
import pytest

import tidalmpi
from tests.references import MODE_FREQUENCIES, MODEL5
from tests.studies import NEWTON, Star, circulation, mode_frequency, restlessness
from tidalmpi.shells.slices import slice_of
from tidalmpi.stars.analytic import polytrope

INCLINED = {**MODEL5, "inclination": 50, "phase": 30, "end_time": 15}


@pytest.mark.parametrize("index", [1, 1.5, 3, 4])
def test_an_untouched_star_stays_still(index):
    assert restlessness(polytrope(index)) < 1e-10


@pytest.mark.parametrize("index", [1.5, 3])
def test_a_polytrope_has_its_energies(index):
    found = Star(polytrope(index), 256).measures()
    assert found["gravitational_energy"] == pytest.approx(-3 / (5 - index), rel=1e-3)
    assert found["energy"] == pytest.approx(found["gravitational_energy"] / 2, rel=1e-12)  # virial


@pytest.mark.parametrize("index", [1.5, 3])
def test_the_radial_mode(index):
    assert mode_frequency(index, 0) == pytest.approx(MODE_FREQUENCIES[index, 0], rel=5e-4)


def test_a_free_star_keeps_its_angular_momentum():
    swirl = np.array([[0.2, -0.3, 0.1], [0.4, 0.0, 0.2], [0.0, -0.1, -0.2]])
    star = Star(polytrope(1.5), 48, velocity=lambda r: r * r * swirl)
    before = star.measures()
    star.run(20.0)
    for name in ("star_angular_momentum", "star_angular_momentum_z"):
        assert star.measures()[name] == pytest.approx(before[name], rel=1e-11)


def test_circulation_is_conserved():
    assert circulation(tidalmpi.simulate(**INCLINED, snapshots=[0, 5, 15]).snapshots) < 1e-10


def test_energy_is_conserved():
    assert tidalmpi.simulate(**MODEL5).energy_error < 1e-4
    assert tidalmpi.simulate(beta=10, **NEWTON).energy_error < 1e-2


# Shocks are first order, so the n = 3 star is measured before its core rebounds.
@pytest.mark.parametrize(
    "case", [MODEL5 | {"end_time": 15}, NEWTON | {"polytrope": 3, "beta": 1.4, "end_time": 2}]
)
def test_convergence_is_second_order(case):
    changes = np.diff(
        [tidalmpi.simulate(**case, shells=n).star_angular_momentum for n in (48, 96, 192)]
    )
    assert np.log2(changes[0] / changes[1]) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(("index", "beta"), [(1.5, 0.75), (3, 1.4)])
def test_the_default_resolution_is_converged(index, beta):
    case = {"polytrope": index, "beta": beta, **NEWTON}
    fine = tidalmpi.simulate(**case, shells=256)
    assert tidalmpi.simulate(**case).mass_loss == pytest.approx(fine.mass_loss, abs=0.002)


def test_the_planar_step_is_the_general_one():
    flat, tilted = (tidalmpi.simulate(**MODEL5, end_time=5, inclination=i) for i in (0, 1e-5))
    assert flat.energy == pytest.approx(tilted.energy, rel=1e-9)


@pytest.mark.slow
def test_another_cpu_and_vector_width_give_the_same_result():
    case = {**INCLINED, "shells": 21}
    oldest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "TIDALMPI_LANES": "2"}
    code = f"import tidalmpi; print(tidalmpi.simulate(**{case}).energy)"
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | oldest)
    assert float(printed) == pytest.approx(tidalmpi.simulate(**case).energy, rel=1e-5)


def test_a_slice_has_the_density_of_equation_7():
    """For x = (r + r³) along x and r along y and z, the Jacobian on the axes has a closed form."""
    r = np.linspace(0, 1, 401)[1:]
    position = np.array([np.diag([v + v**3, v, v]) for v in r])
    plane = slice_of({"position": position, "velocity": position, "enclosed_mass": r**3})
    middle, uniform = r[200] - r[0] / 2, 3 / (4 * np.pi)
    on_x, on_y = np.abs(plane.y[200]).argmin(), np.abs(plane.x[200]).argmin()
    assert plane.density[200, on_x] == pytest.approx(uniform / (1 + 3 * middle**2), rel=1e-4)
    assert plane.density[200, on_y] == pytest.approx(uniform / (1 + middle**2), rel=1e-4)
