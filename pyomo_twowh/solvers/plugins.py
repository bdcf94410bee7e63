"""Registers `twowh_ipopt` and `twowh_bonmin` with both of Pyomo's solver factories."""

from pyomo.contrib.solver.common.factory import SolverFactory

from .bonmin import Bonmin
from .ipopt import Ipopt
from .legacy import Legacy


class LegacyIpopt(Legacy, Ipopt):
    pass


class LegacyBonmin(Legacy, Bonmin):
    pass


SolverFactory.register("twowh_ipopt", doc="IPOPT in process, through CasADi")(Ipopt, LegacyIpopt)
SolverFactory.register("twowh_bonmin", doc="Bonmin in a child process, through CasADi")(Bonmin, LegacyBonmin)
