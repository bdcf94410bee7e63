from .errors import InputError, PlanWarning, SolveError
from .instance import Instance
from .model.block import InventoryBlock, build_model
from .solvers import plugins as _plugins
