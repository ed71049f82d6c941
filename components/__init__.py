"""The physics library: components, materials and correlations."""

from .boundaries import Accumulator, Boundary, FlowSource
from .correlations import grey_exchange, parallel_plates
from .evaporator import WickEvaporator
from .finned import FinnedTube, Radiator
from .heat_exchanger import HeatExchanger
from .materials import COATINGS, MATERIALS, Coating, Material, coating, material
from .pipe import Pipe
from .pump import Pump
from .ranking import plot_ranking, rank_liquids, rank_two_phase
from .sizing import accumulator_and_charge, expansion_volume, wall_thickness
from .surfaces import Fin, Surface
from .thermal import (
    Conductor,
    Convection,
    CylindricalWall,
    FixedTemperature,
    HeatSource,
    PlaneWall,
    Radiation,
    RadioisotopeGenerator,
    ThermalMass,
)
from .two_port import TwoPort
from .valves import ThreeWayValve, Valve

__all__ = [
    "COATINGS",
    "MATERIALS",
    "Accumulator",
    "Boundary",
    "Coating",
    "Conductor",
    "Convection",
    "CylindricalWall",
    "Fin",
    "FinnedTube",
    "FixedTemperature",
    "FlowSource",
    "HeatExchanger",
    "HeatSource",
    "Material",
    "Pipe",
    "PlaneWall",
    "Pump",
    "Radiation",
    "Radiator",
    "RadioisotopeGenerator",
    "Surface",
    "ThermalMass",
    "ThreeWayValve",
    "TwoPort",
    "Valve",
    "WickEvaporator",
    "accumulator_and_charge",
    "coating",
    "expansion_volume",
    "grey_exchange",
    "material",
    "parallel_plates",
    "plot_ranking",
    "rank_liquids",
    "rank_two_phase",
    "wall_thickness",
]
