"""Whether the model describes a real encounter."""

from tests.references import DESTRUCTION_RADII, FLASH, ZERO_AGE_SUN
from tests.studies import NEWTON, destroying, heaviest_hole
from tests.support import PROJECT, STARS, markdown_table
from tidalmpi import simulate
from tidalmpi.figures.style import COLOURS, label
from tidalmpi.report.sheets import save, sheet


def polytropes():
    rows = []
    figure, panels = sheet(2)
    for colour, (n, table) in zip(COLOURS, FLASH.items(), strict=False):
        betas, *known = zip(*table, strict=True)
        runs = [simulate(polytrope=n, beta=beta, **NEWTON) for beta in betas]
        for axes, name, theirs in zip(panels, ("mass_loss", "energy_spread"), known, strict=True):
            axes.plot(
                betas,
                [getattr(run, name) for run in runs],
                color=colour,
                label=f"n = {n}, tidalmpi",
            )
            axes.plot(betas, theirs, "o", color=colour, markersize=4, label=f"n = {n}, 3D")
            axes.set(xlabel=label("beta"), ylabel=label(name))
        for run, (beta, loss, spread) in zip(runs, table, strict=True):
            miss, ratio = run.mass_loss - loss, run.energy_spread / spread - 1
            loud = ["**" * (abs(miss) > 0.03), "**" * (abs(ratio) > 0.08)]
            rows.append(
                (n, beta, f"{run.mass_loss:.3f}", f"{loss:.3f}", f"{loud[0]}{miss:+.3f}{loud[0]}",
                 f"{run.energy_spread:.3f}", spread, f"{loud[1]}{ratio:+.0%}{loud[1]}", run.caution)
            )  # fmt: skip
    save(figure, PROJECT / "docs/validation.png")
    head = [
        "n",
        "β",
        "mass loss",
        "3D",
        "difference",
        "energy spread",
        "3D",
        "difference",
        "caution",
    ]
    return f"""\
## Polytropes in three dimensions

The Newtonian FLASH runs of Guillochon & Ramirez-Ruiz 2013 (ApJ 767, 25), as integrals of the dM/dE
that MOSFiT distributes, against τ = 100. Nothing is fitted. Differences of more than 0.03 in mass
loss, or 8% in energy spread, are in bold.

![Mass loss and energy spread against β, from tidalmpi and from 3D runs](validation.png)

{markdown_table(head, rows)}
"""


def real_stars():
    if not (STARS / "mesa.gyre").exists():
        raise SystemExit("set TIDALMPI_TEST_STARS to the stellar models: see docs/contributing.md")
    rows = [
        (beta, f"{simulate(profile=STARS / 'mesa.gyre', beta=beta, **NEWTON).mass_loss:.3f}", known)
        for beta, known in ZERO_AGE_SUN.items()
    ]
    star = {"star_mass": 0.3, "star_radius": 0.3}
    radii = [
        (mass, 1 / destroying("beta", 0.3, 1.2, black_hole_mass=mass, **star), known)
        for mass, known in DESTRUCTION_RADII.items()
    ]
    radii = [
        (f"{mass:.0e}", f"{ours:.2f}", known, f"{ours / known - 1:+.0%}")
        for mass, ours, known in radii
    ]
    return f"""\
## Real stars in three dimensions

Mass lost by a zero-age MESA Sun in the FLASH runs of Law-Smith et al. 2020 (ApJ 905, 141), against
a similar MESA model here (`mesa.gyre`, from tomso's test data).

{markdown_table(["β", "tidalmpi", "3D"], rows)}

The largest r_p/r_t that destroys a 0.3 M☉ star, from the fit of Ryu et al. 2020 (arXiv:2001.03501)
to their relativistic runs with no spin. An n = 1.5 star of 0.3 R☉ stands in for their MESA model.

{markdown_table(["hole, M☉", "tidalmpi", "3D", "difference"], radii)}
"""


def heavy_holes():
    gaps = (1e-1, 1e-2, 1e-3, 1e-5)
    rows = [(spin, *(f"{heaviest_hole(spin, gap):.1e}" for gap in gaps)) for spin in (0, 0.998)]
    return f"""\
## The heaviest hole that destroys the Sun

In solar masses, for an n = 1.5 star on the prograde equatorial orbit whose angular momentum is a
given fraction above capture. A cross-section search goes down to 1e-5.

{markdown_table(["spin", *(f"{gap:.0e}" for gap in gaps)], rows)}

Ivanov & Chernyakova 2006 (A&A 448, 843) report limits near 5e7 M☉ with no spin and 1e9 M☉ at
extreme spin. Ours are as high or higher, and there is no sharp limit: an orbit just outside
capture whirls round the hole, and a weaker tide then has time to work. The cross-section for such
orbits is tiny. As in that paper, contours are circles shifted towards retrograde orbits.
"""
