"""Whether the fallback curves are the published ones."""

import numpy as np
from matplotlib.figure import Figure

from tests.references import FALLBACK_CURVES, MODEL5
from tests.studies import PARTICLES, against_published, late_slope
from tests.support import PROJECT, markdown_table
from tests.validation.runs import (
    NAMES,
    case_name,
    comparisons,
    mean_and_largest,
    nearer_and_each,
    save_picture,
    simulated,
    with_particles,
)
from tidalmpi import figures, simulate
from tidalmpi.figures.style import COLOURS, label
from tidalmpi.report.sheets import sheet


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
    save_picture(figure, "fallback.png")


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
    last.set_title("a zero-age Sun")
    last.legend(frameon=False, fontsize="small")
    figure.savefig(PROJECT / "docs/passage.png", dpi=90)


def peak_differences(rows, name):
    column = 1 + ("peak_time", "peak_rate").index(name)
    return nearer_and_each(rows, lambda row, code: getattr(row.particles, name) / code[column] - 1)


def section():
    draw(runs := simulated([with_particles(*key) for key in FALLBACK_CURVES]))
    draw_the_readmes_picture()
    rows = [row for row in comparisons() if row.published[0][0] > 0.1]
    table = [
        (f"`{name}`", *(mean_and_largest(found, ".0%") for found in peak_differences(rows, name)))
        for name in ("peak_time", "peak_rate")
    ]
    curves = max(
        np.abs(against_published(run, known)).max()
        for run, known in zip(runs, FALLBACK_CURVES.values(), strict=True)
    )
    slopes = sorted(
        (late_slope(row.particles), case_name(row)) for row in rows if row.published[0][0] > 0.975
    )
    return f"""\
## Fallback

Particles (lines) over FLASH (points). From the peak to ten times its time, these seven differ by at
most {curves:.0%}. The table has all {len(rows)} runs above in which FLASH loses over 0.1.

![Fallback curves from particles, drawn over published ones](fallback.png)

{markdown_table(["mean; largest", "against the nearer code", "against each code"], table)}

FLASH destroys the star in {len(slopes)} runs. From 20 to 200 times the peak's time, where theory has −5/3, their
slopes run from {slopes[0][0]:.2f} to {slopes[-1][0]:.2f} ({slopes[-1][1]}), and the next shallowest is {slopes[-2][0]:.2f}. A remnant too small
to resolve counts as lost, and makes the slope too shallow.
"""
