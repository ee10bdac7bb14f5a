"""Figures, each a function that draws on the matplotlib axes it is given."""

from tidalmpi.figures.encounters import debris, density, energies, history
from tidalmpi.figures.flares import fallback
from tidalmpi.figures.galaxies import rates
from tidalmpi.figures.repeats import flare_train, passages
from tidalmpi.figures.sections import areas, contours, depths
from tidalmpi.figures.stars import star
from tidalmpi.figures.surveys import curves, parameter_map, scatter

__all__ = [
    "areas",
    "contours",
    "curves",
    "debris",
    "density",
    "depths",
    "energies",
    "fallback",
    "flare_train",
    "history",
    "parameter_map",
    "passages",
    "rates",
    "scatter",
    "star",
]
