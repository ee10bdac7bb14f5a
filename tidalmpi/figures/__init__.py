"""Figures, each a function that draws on the matplotlib axes it is given."""

from tidalmpi.figures.encounters import debris, density, energies, history
from tidalmpi.figures.sections import areas, contours
from tidalmpi.figures.surveys import curves, parameter_map

__all__ = [
    "areas",
    "contours",
    "curves",
    "debris",
    "density",
    "energies",
    "history",
    "parameter_map",
]
