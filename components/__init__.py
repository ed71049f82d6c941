"""The physics library: components, materials and correlations."""

from .boundaries import Accumulator, Boundary, FlowSource
from .correlations import grey_exchange, parallel_plates
from .finned import FinnedTube, Radiator
from .materials import COATINGS, MATERIALS, Coating, Material, coating, material
from .pipe import Pipe
from .pump import Pump
from .sizing import expansion_volume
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
    "coating",
    "expansion_volume",
    "grey_exchange",
    "material",
    "parallel_plates",
]
