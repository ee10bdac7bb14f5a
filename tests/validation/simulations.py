"""Whether each engine strips a star as published 3D simulations do."""

import functools

import numpy as np

from tests.references import CRITICAL_BETA, DESTRUCTION_RADII, FLASH
from tests.studies import NEWTON, PARTICLES, destroying, heaviest_hole
from tests.support import markdown_table
from tests.validation.runs import (
    NAMES,
    comparisons,
    mean_and_largest,
    nearer_and_each,
    save_picture,
    simulated,
    together,
)
from tidalmpi.figures.style import COLOURS, label
from tidalmpi.report.sheets import sheet

ENGINES = (PARTICLES, {})


def is_steep(row):
    """By the published loss alone."""
    return 0.7 < row.published[0][0] < 0.975


def differences(rows, engine):
    return nearer_and_each(rows, lambda row, code: getattr(row, engine).mass_loss - code[0])


def draw():
    figure, panels = sheet(len(NAMES) + 1)
    for axes, (star, name) in zip(panels, NAMES.items(), strict=False):
        rows = [row for row in comparisons() if row.star == star]
        for engine, colour in zip(("particles", "shells"), COLOURS, strict=False):
            losses = [getattr(row, engine).mass_loss for row in rows]
            axes.plot([row.beta for row in rows], losses, color=colour, label=engine)
        known = [(row.beta, code[0]) for row in rows for code in row.published]
        axes.plot(*np.transpose(known), "ko", markersize=4, label="published 3D")
        axes.set(xlabel=label("beta"), ylabel=label("mass_loss"), title=name)
    for n, table in FLASH.items():
        for engine, colour in zip(("particles", "shells"), COLOURS, strict=False):
            runs = [getattr(row, engine) for row in comparisons() if row.star == n]
            runs = [(run.beta, run.energy_spread) for run in runs if run.mass_loss > 0]
            panels[-1].plot(*np.transpose(runs), color=colour)
        panels[-1].plot(
            *np.transpose([(r.beta, r.energy_spread) for r in table]), "ko", markersize=4
        )
    panels[-1].set(xlabel=label("beta"), ylabel=label("energy_spread"), title="n = 1.5 and 3")
    save_picture(figure, "validation.png")


def mass_loss():
    draw()
    rows = comparisons()
    groups = {
        "runs": rows,
        "on the steep approach to full disruption": [row for row in rows if is_steep(row)],
        "others": [row for row in rows if not is_steep(row)],
        "that lose from 0.05 to 0.975, where neither 0 nor 1 is a good guess": [
            row for row in rows if 0.05 <= row.published[0][0] < 0.975
        ],
    }
    table = [
        (
            f"{len(chosen)} {name}, against {source}",
            *(mean_and_largest(differences(chosen, e)[k], ".3f") for e in ("particles", "shells")),
        )
        for name, chosen in groups.items()
        for k, source in enumerate(("the nearer code", "each code"))
    ]
    jobs = [
        functools.partial(
            destroying, "beta", 0.8 * known, 1.4 * known, 5e-3, polytrope=n, **NEWTON, **engine
        )
        for n, known in CRITICAL_BETA.items()
        for engine in ENGINES
    ]
    for (n, known), (ours, shells) in zip(
        CRITICAL_BETA.items(), np.reshape(together(jobs), (2, 2)), strict=True
    ):
        found = (f"{beta:.3f} ({beta / known - 1:+.1%})" for beta in (ours, shells))
        table.append((f"β of full disruption for n = {n}, against {known}", *found))
    finer = [
        NEWTON | PARTICLES | {"polytrope": 3, "particles": 32768, "beta": b}
        for b in (1.9, 1.95, 2, 2.05)
    ]
    steep = ", ".join(f"{run.mass_loss:.3f}" for run in simulated(finer))
    return f"""\
## Mass lost, against published 3D runs

There are {len(rows)} Newtonian runs. The polytropes are from FLASH (Guillochon & Ramirez-Ruiz 2013, ApJ 767,
25), as integrals of the dM/dE that MOSFiT distributes. The real stars are from FLASH (Law-Smith et al.
2020, ApJ 905, 141) and Phantom (Bandopadhyay, Coughlin & Nixon, arXiv:2601.02476), on models close to
ours. Both codes ran {sum(len(row.published) > 1 for row in rows)} of them. Full disruption is that of Mainetti et al. 2017.

![Mass loss and energy spread against β, from both engines and from 3D runs](validation.png)

{markdown_table(["difference in the loss: mean; largest", "particles", "shells"], table)}

The steep approach is where FLASH loses from 0.7 to 0.975. The published codes disagree there too: FLASH destroys
an n = 3 star at β = 1.9, which is 5% sooner than Mainetti et al. Our β for n = 3 depends on what counts
as a remnant: one of under 5% of the particles counts as lost. At the default count, noise can also break
up a remnant of a tenth of the star or less, so a loss over 0.9 is good only to 0.1, and need not rise with
β. With 32,768 particles that star loses {steep} at β = 1.9, 1.95, 2 and 2.05.
"""


def relativity():
    star = {"star_mass": 0.3, "star_radius": 0.3}
    jobs = [
        functools.partial(
            destroying, "beta", 0.3, 1.2, 4e-3, black_hole_mass=mass, **star, **engine
        )
        for mass in DESTRUCTION_RADII
        for engine in ENGINES
    ]
    radii = [
        (f"{mass:.0e}", known, *(f"{1 / beta:.2f} ({1 / beta / known - 1:+.0%})" for beta in betas))
        for (mass, known), betas in zip(
            DESTRUCTION_RADII.items(), np.reshape(together(jobs), (-1, 2)), strict=True
        )
    ]
    gaps = (1e-1, 1e-2, 1e-3, 1e-5)
    holes = [(spin, *(f"{heaviest_hole(spin, gap):.1e}" for gap in gaps)) for spin in (0, 0.998)]
    return f"""\
## Relativity

The largest r_p/r_t that destroys a 0.3 M☉ star, against the fit of Ryu et al. 2020 (arXiv:2001.03501)
to their relativistic runs with no spin. An n = 1.5 star of 0.3 R☉ stands in for their MESA model. The
engines agree with each other, and not with that fit for heavy black holes. This is the one relativistic
comparison, and it has no spin.

The fit is known here at second hand, and has two oddities. At 3e7 M☉ it destroys the star with the tide
of a Newtonian β = 0.40, though the star does not fill its Roche lobe until 0.49. At 1e6 M☉ the authors'
own 27 GM/c² (arXiv:2001.03234) implies 1.28, not 1.41.

{markdown_table(["black hole, M☉", "3D", "particles", "shells"], radii)}

The heaviest black hole that destroys an n = 1.5 star of 1 M☉ and 1 R☉, in M☉, from shells. The orbit is prograde and
equatorial, with an angular momentum that is a given fraction above capture.

{markdown_table(["spin", *(f"{gap:.0e}" for gap in gaps)], holes)}

Ivanov & Chernyakova 2006 (A&A 448, 843) report limits near 5e7 M☉ with no spin and 1e9 M☉ at
extreme spin. Ours are as high or higher, and there is no sharp limit: an orbit just outside
capture whirls round the black hole, and a weaker tide then has time to work. The cross-section for such
orbits is tiny. As in that paper, contours are circles shifted towards retrograde orbits.
"""
