"""Whether the fallback curves are the published ones."""

import numpy as np
from matplotlib.figure import Figure

from tests.references import CRITICAL_BETA, FALLBACK_CURVES, MODEL5
from tests.studies import PARTICLES, against_published, late_slope, returned
from tests.support import PROJECT, markdown_table
from tests.validation.runs import NAMES, comparisons, judged, simulated, with_particles
from tidalmpi import figures, simulate
from tidalmpi.figures.style import COLOURS, label
from tidalmpi.report.sheets import save, sheet


def draw(runs):
    figure, panels = sheet(3)
    stars = list(dict.fromkeys(star for star, _ in FALLBACK_CURVES))
    for ((star, beta), (first, last, rates)), run in zip(
        FALLBACK_CURVES.items(), runs, strict=True
    ):
        axes = panels[stars.index(star)]
        colour, days = COLOURS[len(axes.lines) // 2], np.geomspace(first, last, len(rates))
        axes.loglog(days, rates, "o", color=colour, markersize=3)
        shown = run.fallback[run.fallback["time"] < 1.5 * last]
        axes.plot(shown["time"], shown["rate"], color=colour)
        axes.annotate(
            f"β = {beta}",
            (0.97, 1 - 0.04 * len(axes.lines)),
            xycoords="axes fraction",
            color=colour,
            ha="right",
        )
        axes.set(title=NAMES[star], xlabel="time since pericentre [days]", ylabel=label("rate"))
    save(figure, PROJECT / "docs/fallback.png")


def draw_the_readmes_picture():
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    *panels, last = figure.subplots(1, 3, width_ratios=(1, 1, 1.3))
    for axes, engine in zip(panels, ({}, PARTICLES), strict=True):
        figures.density(axes, simulate(**MODEL5, **engine, end_time=3, snapshots=[3]).snapshots[0])
        axes.set_title(f"{engine.get('engine', 'shells')}, τ = 3")
    runs = [row.particles for row in comparisons() if row.star == "mesa_zams_1.txt"][::2]
    names = ("beta", "black_hole_mass", "peak_time", "peak_rate")
    rows = np.array(
        [tuple(getattr(run, n) for n in names) for run in runs], [(n, float) for n in names]
    )
    figures.fallback(last, rows, np.array([run.fallback for run in runs]))
    last.set_title("a zero-age Sun round a million solar masses")
    last.legend(frameon=False, fontsize="small")
    figure.savefig(PROJECT / "docs/passage.png", dpi=90)


def peak_misses(rows, column):
    name = ("peak_time", "peak_rate")[column - 1]
    return [
        (
            min(
                (getattr(row.particles, name) / code[column] - 1 for code in row.published), key=abs
            ),
            row,
        )
        for row in rows
    ]


def largest(what, limit, misses):
    over = [
        f"{miss:+.0%} ({NAMES[row.star]}, β = {row.beta})"
        for miss, row in misses
        if abs(miss) > limit
    ]
    within = max(abs(miss) for miss, _ in misses if abs(miss) <= limit)
    return judged(
        what,
        f"{limit:.0%}",
        ", ".join([*over, f"{'otherwise ' * bool(over)}{within:.0%}"]),
        not over,
    )


def section():
    draw(runs := simulated([with_particles(*key) for key in FALLBACK_CURVES]))
    draw_the_readmes_picture()
    rows = [
        row
        for row in comparisons()
        if row.published[0][0] > 0.1 and row.beta < 2 * CRITICAL_BETA.get(row.star, np.inf)
    ]
    rates = peak_misses(rows, 2)
    mean = np.mean([abs(miss) for miss, _ in rates])
    curves = max(
        np.abs(against_published(run, known)).max()
        for run, known in zip(runs, FALLBACK_CURVES.values(), strict=True)
    )
    slopes = [
        (late_slope(row.particles), row)
        for row in rows
        if min(row.published[0][0], row.particles.mass_loss) > 0.975
    ]
    odd = [
        f"{slope:.2f} ({NAMES[row.star]}, β = {row.beta})"
        for slope, row in slopes
        if abs(slope + 5 / 3) > 0.15
    ]
    usual = [slope for slope, _ in slopes if abs(slope + 5 / 3) <= 0.15]
    integral = max(abs(2 * returned(row.particles) / row.particles.mass_loss - 1) for row in rows)
    scaled = {"black_hole_mass": 9e6, "star_mass": 2, "star_radius": 4}
    base, other = (
        run.fallback
        for run in simulated([with_particles(1.5, 1.0), with_particles(1.5, 1.0) | scaled])
    )
    scaling = max(
        np.abs(other[n] / base[n] / factor - 1).max()
        for n, factor in (("time", 12), ("rate", 1 / 6))
    )
    table = [
        largest("time of the peak", 0.1, peak_misses(rows, 1)),
        judged("peak rate, in the mean", "12%", f"{mean:.0%}", mean <= 0.12),
        largest("peak rate, at worst", 0.2, rates),
        judged(
            "those seven curves, from the peak to ten times its time",
            "30%",
            f"{curves:.0%}",
            curves <= 0.3,
        ),
        judged(
            f"slope of {len(slopes)} full disruptions, from 20 to 200 times the peak's time",
            "−5/3 ± 0.15",
            ", ".join([*odd, f"{'otherwise ' * bool(odd)}{min(usual):.2f} to {max(usual):.2f}"]),
            not odd,
        ),
        judged(
            "integral and `tail_mass`, against half the lost mass",
            "3%",
            f"{integral:.0e}",
            integral <= 0.03,
        ),
        judged(
            "Newtonian scaling with both masses and the radius",
            "round-off",
            f"{scaling:.0e}",
            scaling < 1e-12,
        ),
    ]
    return f"""\
## Fallback

Particles (lines) over FLASH (points). The table has the {len(rows)} runs above that lose over 0.1, with a β
under twice that of full disruption.

![Fallback curves from particles, drawn over published ones](fallback.png)

{markdown_table(["fallback", "target", "found"], table)}

A curve is scaled to hold the particles that return, so its integral is exact. The peak comes early
well past full disruption, where the star is squeezed thinner than a particle's kernel. Shorter steps and
other viscosities do not mend that. Just short of full disruption, a remnant too small to resolve counts
as lost, and makes the late slope too shallow.
"""
