"""Correlations: small pure functions that take numbers or expressions, in SI."""

from .convection import colburn, gnielinski, hausen, tube_nusselt
from .friction import blasius, laminar_friction, mcadams, petukhov, poiseuille_number, swamee_jain
from .radiation import SIGMA, STEFAN_BOLTZMANN, grey_exchange, parallel_plates
from .validity import range_limits

__all__ = [
    "SIGMA",
    "STEFAN_BOLTZMANN",
    "blasius",
    "colburn",
    "gnielinski",
    "grey_exchange",
    "hausen",
    "laminar_friction",
    "mcadams",
    "parallel_plates",
    "petukhov",
    "poiseuille_number",
    "range_limits",
    "swamee_jain",
    "tube_nusselt",
]
