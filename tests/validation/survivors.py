"""Whether rotating stars, remnants and repeated passages are right."""

from functools import partial

import numpy as np

from tests.particles import studies
from tests.references import PASSAGES, ROTATING_LOSSES, ROTATING_STAR
from tests.studies import NEWTON, PARTICLES
from tests.support import PROJECT, markdown_table
from tests.validation.runs import (
    NAMES,
    save_picture,
    simulated,
    star_of,
    surveyed,
    together,
    worst_ratio,
)
from tidalmpi import figures
from tidalmpi.figures.style import COLOURS
from tidalmpi.report.sheets import sheet

STAR = NEWTON | PARTICLES
HALF_MASS_RADIUS = 0.5212  # of an n = 1.5 star


def rotation():
    rates = [rate for rate in ROTATING_STAR if rate]
    found = together([partial(studies.moments, rate) for rate in rates])
    moments = [
        worst_ratio(np.array(found)[:, k], [ROTATING_STAR[rate][k] for rate in rates])
        for k in (0, 1)
    ]
    alone = together(
        [
            partial(studies.spin_left_alone, rotation=0.4, **tilt)
            for tilt in ({}, {"obliquity": 50, "azimuth": 30})
        ]
    )
    runs = simulated(
        [
            STAR | {"polytrope": n, "rotation": rate, "beta": beta}
            for n, rate, beta in ROTATING_LOSSES
        ]
    )
    trial = max(
        abs(run.mass_loss - known)
        for run, known in zip(runs, ROTATING_LOSSES.values(), strict=True)
    )
    # At exactly 180° the two are one calculation, so the second leans a little, and loses a symmetry.
    against, over = simulated(
        [
            STAR | {"polytrope": 1.5, "rotation": rate, "beta": 0.75} | tilt
            for rate, tilt in ((-0.4, {}), (0.4, {"obliquity": 179.99}))
        ]
    )
    return [
        (
            f"Σm(x² + y²) and Σmz² at {len(rates)} rotations up to 0.5, against Hachisu's method: at worst",
            "{:+.1%} and {:+.1%}".format(*moments),
        ),
        (
            "a rotation of 0.4, upright and tilted, left alone for 100 dynamical times",
            f"loses {max(a for a, _ in alone):g}; J holds to {max(b for _, b in alone):.2%}",
        ),
        (f"{len(runs)} losses, against our prototype of the same scheme", f"{trial:.3f}"),
        (
            "the loss with a rotation of −0.4, against 0.4 at an obliquity of 179.99°",
            f"{abs(against.mass_loss - over.mass_loss):.3f}",
        ),
    ]


def expected_radius(run):
    """R ∝ M^(−1/3) at one entropy, swollen as the rotating star is at that remnant's own rate."""
    size = run.final_mass ** (-1 / 3)
    moments = np.sum(list(ROTATING_STAR.values()), axis=1)
    own_rate = abs(run.remnant_rotation) * np.sqrt(size**3 / run.final_mass)
    return (
        HALF_MASS_RADIUS
        * size
        * np.sqrt(np.interp(own_rate, list(ROTATING_STAR), moments) / moments[0])
    )


def remnants():
    runs = simulated(
        [STAR | {"beta": beta, "remnant": True, "heat": "radiated"} for beta in (0.55, 0.6, 0.65)]
    )
    radii = ", ".join(
        f"{run.remnant_radius / expected_radius(run) - 1:+.1%} at a loss of {run.mass_loss:.3f}"
        for run in runs
    )
    idle = simulated(
        [STAR | {"beta": 0.2, "passages": 20, "heat": heat} for heat in ("kept", "radiated")]
    )
    drift = max(np.abs(run.passages["remnant_radius"] / HALF_MASS_RADIUS - 1).max() for run in idle)
    return [
        (
            "an n = 1.5 remnant's radius with its heat radiated, against M^(−1/3) and its swelling",
            radii,
        ),
        (
            "20 passages at β = 0.2, with either heat",
            f"lose {max(1 - run.final_mass for run in idle):.1g}; the radius holds to {drift:.1%}",
        ),
    ]


def passages():
    cases = [
        STAR | star_of(star) | {"beta": beta, "passages": 8, "heat": heat}
        for star, beta, heat in PASSAGES
    ]
    *runs, fine = simulated([*cases, cases[-2] | {"particles": 32768}])
    lost = [1 - run.passages["remnant_mass"][: run.passage_count] for run in (*runs, fine)]
    table = [
        (
            f"{NAMES[star]}, β = {beta}, heat {heat}",
            ", ".join(f"{1 - part:.3f}" for part in ours),
            f"{worst_ratio(ours[: len(known)], 1 - np.array(known[: len(ours)])):+.0%}",
            f"{len(ours)} ({len(known)})" if not known[-1] else "",
        )
        for ((star, beta, heat), known), ours in zip(PASSAGES.items(), lost, strict=False)
    ]
    return table, worst_ratio(lost[-3], lost[-1])


def draw():
    results = surveyed((PROJECT / "input/repeating.yaml").read_text())
    figure, panels = sheet(2)
    for k, (row, colour) in enumerate(zip(results.encounters, COLOURS, strict=False)):
        name = f"β = {row['beta']:g}, rotation {row['rotation']:g}"
        figures.passages(panels[0], results.passages[k], color=colour, label=name)
    figures.flare_train(panels[1], results.passages[k], results.passage_fallback[k], color=colour)
    save_picture(figure, "repeating.png")


def section():
    draw()
    table, finer = passages()
    return f"""\
## Rotation, remnants and repeated passages

{markdown_table(["check", "found"], rotation() + remnants())}

No published table of passages was found, so only trends are checked against others' work: a zero-age Sun
loses more each time, and a terminal-age one about the same (the abstracts of Bandopadhyay et al. 2024,
arXiv:2406.03675, and Liu et al. 2025, arXiv:2406.01670). The comparison below is with our own prototype of the same
scheme, so it is no outside check. Its masses were equal, and its stars were never laid out afresh.

{markdown_table(["sequence", "mass left", "lost so far, against the prototype, at worst", "destroyed on passage"], table)}

With heat kept, the n = 3 star's loss so far is at worst {finer:+.0%} from that with four times the particles.
"""
