"""What the paper says, against what the code finds."""

import numpy as np

from tests.references import CRITICAL_ETA, MODEL5
from tests.studies import contour_shape, critical_eta
from tests.support import markdown_table
from tidalmpi import simulate

SPINS = (0.9999, 0.0, -0.9999)


def listed(values, form=".3f"):
    return ", ".join(format(value, form) for value in values)


def about_model_5():
    run = simulate(**MODEL5, shells=256, end_time=15, history=0.1, snapshots=[-2, 0, 3, 5])
    spin, distances = run.history["star_angular_momentum_z"], run.snapshots["distance"][[0, 2, 3]]
    (sizes, outer), (_, inner) = (
        np.transpose([contour_shape(s, k) for s in run.snapshots]) for k in (0, -1)
    )
    late = simulate(**MODEL5, shells=256).mass_loss
    return [
        (
            2,
            "The total angular momentum grows monotonically",
            f"it ends at {spin[-1]:.2f}",
            np.diff(spin).min() > 0,
        ),
        (
            2,
            "It ends far above that of the bound part",
            f"which ends at {run.bound_angular_momentum:.2f}",
            spin[-1] > 5 * run.bound_angular_momentum,
        ),
        (
            4,
            "Model 5 loses about 0.5",
            f"{run.mass_loss:.4f} at τ = 15",
            abs(run.mass_loss - 0.5) < 0.02,
        ),
        (
            4,
            "That is an asymptote",
            f"it reaches {late:.3f} by τ = 100",
            late - run.mass_loss < 0.02,
        ),
        (
            5,
            "r/r_p is 1.5, 1.9 and 2.73 at τ = −2, 3 and 5",
            listed(distances),
            np.allclose(distances, [1.5, 1.9, 2.73], atol=0.015),
        ),
        (
            5,
            "The outermost contour grows about tenfold from τ = −2 to 5",
            f"{sizes[3] / sizes[0]:.1f} times",
            8 < sizes[3] / sizes[0] < 12,
        ),
        (
            5,
            "The contours come to lag behind the black hole",
            f"by {listed(outer, '.0f')}° in the four panels",
            outer[0] < outer[1] > 0,
        ),
        (
            5,
            "The inner contours lag less than the outer",
            f"by {listed(inner, '.0f')}°",
            all(inner[1:] < outer[1:]),
        ),
    ]


def about_the_survey():
    def at(spin, eta):
        return simulate(black_hole_mass=MODEL5["black_hole_mass"], spin=spin, eta=eta, end_time=15)

    losses = [at(spin, 1.8).mass_loss for spin in (0.9999, 0.5, 0, -0.5, -0.9999)]
    total, nearly = ([critical_eta(s, loss) for s in SPINS] for loss in (0.9999, 0.99))
    paper = [CRITICAL_ETA[spin] for spin in SPINS]
    gains = [at(spin, eta).bound_energy + 3 / 7 for spin, eta in zip(SPINS, nearly, strict=True)]
    bound = [at(0.9999, eta).bound_angular_momentum_z for eta in (2.0, 1.65, 1.35)]
    return [
        (
            "6, 7",
            "Retrograde orbits strip more, and smaller spins lie between",
            f"{listed(losses, '.2f')} at η = 1.8, from prograde to retrograde",
            np.diff(losses).min() > 0,
        ),
        (
            7,
            "Total disruption comes at η = 1.28, 1.5 and 1.69 (± 0.02)",
            listed(total),
            np.allclose(total, paper, atol=0.02, rtol=0),
        ),
        (
            7,
            "The same, if a loss of 0.99 counts as total, as in a cross-section",
            listed(nearly),
            np.allclose(nearly, paper, atol=0.02, rtol=0),
        ),
        (
            8,
            "At disruption the bound part's energy gain is not zero, and is the same for any spin",
            f"{listed(gains)}: once nothing is left this is 3/7 by definition",
            None,
        ),
        (
            9,
            "The bound angular momentum is not monotonic in L̃",
            f"{listed(bound, '.2f')} at η = 2, 1.65 and 1.35",
            bound[0] < bound[1] > bound[2],
        ),
    ]


def section():
    rows = [
        (*row[:3], "cannot fail" if row[3] is None else "yes" if row[3] else "**no**")
        for row in about_model_5() + about_the_survey()
    ]
    return f"""\
## Shells: the paper

The table lists every statement that the paper makes about its own curves. The paper gives no end time, and we
chose τ = 15 because its numbers are met there. Its comparisons with the 3D runs of Diener et al. (figures 1 to 4) cannot be checked,
as those curves are not available. `jobs/paper-figures.sh` draws all nine figures.

{markdown_table(["figure", "the paper says", "tidalmpi finds", "holds"], rows)}
"""
