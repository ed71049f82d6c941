"""Correlations: small pure functions that take numbers or expressions, in SI."""

from .convection import colburn, gnielinski, hausen, tube_nusselt
from .effectiveness import counter_flow, cross_flow, cross_flow_max_mixed, cross_flow_min_mixed, parallel_flow
from .friction import blasius, darcy, laminar_friction, mcadams, petukhov, poiseuille_number, swamee_jain
from .radiation import SIGMA, STEFAN_BOLTZMANN, grey_exchange, parallel_plates
from .two_phase_film import akers, cooper, gungor_winterton, jaster_kosky, liu_winterton, shah, soliman_froude
from .two_phase_friction import (
    chisholm,
    friedel,
    gronnerud,
    homogeneous,
    kim_mudawar,
    lockhart_martinelli,
    muller_steinhagen_heck,
    whalley,
)
from .validity import range_limits
from .void import void_fraction, zivi_slip
from .wicks import axial_darcy, blake_kozeny, capillary_pressure, radial_darcy, wick_conductivity

__all__ = [
    "SIGMA",
    "STEFAN_BOLTZMANN",
    "akers",
    "axial_darcy",
    "blake_kozeny",
    "blasius",
    "capillary_pressure",
    "chisholm",
    "colburn",
    "cooper",
    "counter_flow",
    "cross_flow",
    "cross_flow_max_mixed",
    "cross_flow_min_mixed",
    "darcy",
    "friedel",
    "gnielinski",
    "grey_exchange",
    "gronnerud",
    "gungor_winterton",
    "hausen",
    "homogeneous",
    "jaster_kosky",
    "kim_mudawar",
    "laminar_friction",
    "liu_winterton",
    "lockhart_martinelli",
    "mcadams",
    "muller_steinhagen_heck",
    "parallel_flow",
    "parallel_plates",
    "petukhov",
    "poiseuille_number",
    "radial_darcy",
    "range_limits",
    "shah",
    "soliman_froude",
    "swamee_jain",
    "tube_nusselt",
    "void_fraction",
    "whalley",
    "wick_conductivity",
    "zivi_slip",
]
