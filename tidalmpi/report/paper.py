"""The paper's nine figures, from the results of input/model5.yaml and input/survey.yaml.

python -m tidalmpi.report.paper model5.h5 survey.h5 FOLDER
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tidalmpi import figures
from tidalmpi.figures.style import COLOURS, groups, label
from tidalmpi.report.sheets import save, sheet
from tidalmpi.sections.ray import FULL_DISRUPTION
from tidalmpi.store.results import load

_L_TILDE = r"orbital angular momentum $\tilde L$ [$2GM/c$]"
_UNTOUCHED_ENERGY = -3 / 7  # of an n = 1.5 star. The paper counts energies from there
_SPINS = {1: ("prograde", "-"), -1: ("retrograde", "--"), 0: ("", ":")}


def model5_figures(history: np.ndarray, snapshots: np.ndarray) -> Iterator[Figure]:
    figure, (axes,) = sheet(title="Figure 1. Energies of model 5")
    figures.energies(axes, history)
    yield figure

    figure, (axes,) = sheet(title="Figure 2. Angular momentum of model 5")
    figures.history(
        axes, history, "bound_angular_momentum_z", label="bound", color=COLOURS[1], ls="--"
    )
    figures.history(axes, history, "star_angular_momentum_z", label="total")
    yield figure

    for title, column in (("3. Central density", "central_density"), ("4. Mass loss", "mass_loss")):
        figure, (axes,) = sheet(title=f"Figure {title} of model 5")
        figures.history(axes, history, column)
        yield figure

    title = (
        "Figure 5. Density and velocity of model 5. The large arrow points to the black hole.\n"
        "Contours start at 95% of the central density, and fall by factors of 1.5."
    )
    figure, panels = sheet(len(snapshots), title, square=True)
    for axes, snapshot in zip(panels, snapshots, strict=True):
        figures.density(axes, snapshot)
    yield figure


def survey_figures(rows: np.ndarray) -> Iterator[Figure]:
    plots = (
        ("6. Mass loss", "angular_momentum", "mass_loss"),
        ("7. Mass loss", "eta", "mass_loss"),
        ("8. Energy of the bound part", "angular_momentum", "bound_energy"),
        ("9. Angular momentum of the bound part", "angular_momentum", "bound_angular_momentum_z"),
    )
    for title, x, y in plots:
        figure, (axes,) = sheet(title=f"Figure {title} at τ = {rows['time'].max():g}")
        for colour, line in zip(COLOURS, groups(rows, ["spin"]), strict=False):
            # As in the paper, each curve ends where the star is first destroyed.
            destroyed = line["mass_loss"] > FULL_DISRUPTION
            line = line[line["eta"] >= line["eta"][destroyed].max(initial=0)]
            sense, dashes = _SPINS[int(np.sign(line["spin"][0]))]
            name = f"a = {abs(line['spin'][0]):g} {sense}"
            across = line[x] if x == "eta" else line[x] / 2
            values = line[y] - _UNTOUCHED_ENERGY if y == "bound_energy" else line[y]
            axes.plot(across, values, color=colour, linestyle=dashes, label=name)
        axes.set_xlabel(label(x) if x == "eta" else _L_TILDE)
        axes.set_ylabel(f"change in {label(y)}" if y == "bound_energy" else label(y))
        yield figure


def main(model5: str, survey: str, folder: str) -> None:
    series = load(model5).series(0)
    drawn = [
        *model5_figures(series["history"][0], series["snapshots"][0]),
        *survey_figures(load(survey).encounters),
    ]
    for number, figure in enumerate(drawn, 1):
        print(save(figure, Path(folder, f"figure{number}.png")))


if __name__ == "__main__":
    main(*sys.argv[1:])
