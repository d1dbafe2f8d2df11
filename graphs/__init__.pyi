# The public names. Each is imported on first use, from the module that is named here.

from .convert import as_graph as as_graph
from .generators import diamond_chain as diamond_chain
from .generators import grid as grid
from .generators import layered_graph as layered_graph
from .graph import Graph as Graph
from .reading import read_demand as read_demand
from .reading import read_graph as read_graph
from .writing import write_graph as write_graph
