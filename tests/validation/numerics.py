"""Whether the shell engine solves its own equations."""

import numpy as np

from tests.references import MODE_FREQUENCIES, MODEL5, SHELL_MODEL
from tests.studies import NEWTON, circulation, mode_frequency, restlessness
from tests.support import markdown_table
from tests.validation.runs import simulated, surveyed
from tidalmpi import simulate
from tidalmpi.stars.analytic import polytrope

SHELLS = (24, 48, 96, 192, 384)


def convergence():
    cases = {
        "model 5, τ = 15": MODEL5 | {"end_time": 15},
        **{
            f"n = {n}, β = {beta}": NEWTON | {"polytrope": n, "beta": beta}
            for n, beta in ((1.5, 0.55), (1.5, 0.7), (1.5, 0.85), (3, 0.8), (3, 1.4), (3, 2))
        },
        "n = 1.5, β = 0.65, τ = 15": NEWTON | {"beta": 0.65, "end_time": 15},
    }
    runs = {name: [simulate(**case, shells=n) for n in SHELLS] for name, case in cases.items()}
    rows = [(name, *(f"{run.mass_loss:.4f}" for run in row)) for name, row in runs.items()]
    changes = np.diff([run.star_angular_momentum for run in runs["model 5, τ = 15"]])
    orders = ", ".join(f"{order:.2f}" for order in np.log2(changes[:-1] / changes[1:]))
    return f"""\
## Shells: convergence

Mass loss against the number of shells, in Newtonian gravity and at τ = 100 unless stated. The
default is 96.

{markdown_table(["encounter", *map(str, SHELLS)], rows)}

Model 5's angular momentum converges with order {orders} over these doublings. Two kinds of
encounter with an n = 1.5 star do not settle to 0.002, however many shells they get:

- **Grazing ones** (β ≤ 0.6). The star survives and rings, and its shocks throw off a little more
  mass at irregular times.
- **Those that end as a wave meets at the centre,** mostly for τ from 10 to 30. It shakes the
  central shells past their own small escape speed, and the paper's criterion counts them as lost
  for a moment. The `buried_mass` column says how much that is: up to 0.014.
"""


def conservation():
    inclined = simulate(**MODEL5, inclination=50, end_time=15, snapshots=[0, 5, 15])
    rows = [
        ("fastest shell of an untouched n = 3 star at τ = 10", restlessness(polytrope(3))),
        ("circulation (equation 30) on an inclined orbit", circulation(inclined.snapshots)),
        ("`energy_error` of model 5 at τ = 100", simulate(**MODEL5).energy_error),
        ("`energy_error` at β = 10", simulate(beta=10, **NEWTON).energy_error),
    ]
    modes = [
        (f"n = {n}, l = {degree}", f"{mode_frequency(n, degree):.4f}", f"{known:.4f}")
        for (n, degree), known in MODE_FREQUENCIES.items()
    ]
    return f"""\
## Shells: conservation and modes

{markdown_table(["should be zero", "is"], [(name, f"{value:.0e}") for name, value in rows])}

The lowest modes on 200 shells, in √(GM★/R★³), against the oscillation code GYRE. The radial ones
are exact in this model, and the quadrupole is not.

{markdown_table(["mode", "tidalmpi", "GYRE"], modes)}
"""


def other_implementation():
    rows = []
    for row in SHELL_MODEL:
        case = dict(list(row._asdict().items())[:7])
        early, late = simulate(**case, end_time=15), simulate(**case)
        hole = (
            "Newtonian"
            if row.gravity == "newtonian"
            else f"{row.black_hole_mass:.3g} M☉, a = {row.spin}, i = {row.inclination}°"
        )
        pairs = [(getattr(early, name), getattr(row, name)) for name in row._fields[7:10]]
        pairs.append((late.mass_loss, row.late_mass_loss))
        rows.append(
            (
                f"n = {row.polytrope}, β = {row.beta:.3g}, {hole}",
                *(f"{a:.3f} ({b:.3f})" for a, b in pairs),
            )
        )
    finer = simulate(**dict(list(SHELL_MODEL[1]._asdict().items())[:7]), end_time=15, shells=640)
    return f"""\
## Shells: our prototype

This is a separate program of ours, so it checks the coding and not the model. Its values, on 160 shells of equal
width, are in brackets.

{markdown_table(["encounter", "mass loss, τ = 15", "energy", "L_z", "mass loss, τ = 100"], rows)}

The second row ends with a wave at the centre, so neither code has converged there: on 640 shells
the loss at τ = 15 is {finer.mass_loss:.3f}.
"""


LOOKUP = """\
black_hole:
  mass: {from: 1e6, to: 1e7, count: 25, spacing: log}
  spin: {from: 0, to: 0.9, count: 10}
orbit:
  beta: {from: 0.5, to: 1, count: 81}
"""


def lookup():
    loss = surveyed(LOOKUP).interpolator("mass_loss")
    points = np.random.default_rng(0).uniform([6, 0, 0.5], [7, 0.9, 1], (200, 3)).tolist()
    cases = [
        {"black_hole_mass": 10**mass, "spin": spin, "beta": beta} for mass, spin, beta in points
    ]
    misses = np.abs(
        [loss(**case) - run.mass_loss for case, run in zip(cases, simulated(cases), strict=True)]
    )
    return f"""\
## A lookup

On this grid, `interpolator("mass_loss")` is within {misses.max():.4f} of direct runs at 200 random points, and
within {misses.mean():.4f} in the mean. The largest errors lie at the corner of full
disruption, where they fall only in proportion to the spacing, and among the grazing orbits, whose loss
is irregular.

```yaml
{LOOKUP}```
"""
