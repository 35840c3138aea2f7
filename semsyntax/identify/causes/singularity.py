"""A model can be identified and yet fit no data, where `auto_var` is off and too few variances are written."""

import numpy as np

from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed


def singularity_warnings(structure: Structure) -> list[str]:
    omitted = structure.table.unwritten_variances()
    blocks = [graph.block for graph in structure.graphs if omitted and _is_singular(structure, graph)]
    if not (names := [row.lhs for row in omitted if row.block in blocks]):
        return []
    return [
        f"The implied covariance matrix is singular{structure.where(blocks)}, so no data can be "
        f"fitted: auto_var is off, which fixes the (residual) variance of {listed(names)} to zero."
    ]


def _is_singular(structure: Structure, graph: Graph) -> bool:
    """Each observed variable needs a source of variance that is not used up by the others. One of level 1 will do."""
    below = structure.graphs[graph.block - 1].observed if graph.level == 2 else ()
    if not (observed := [name for name in graph.observed if name not in below]):
        return False
    reaches = [{name, *graph.descendants([name])} for name in graph.layout.names if graph.variance(name).value != 0]
    pattern = np.array([[name in reach for name in observed] for reach in reaches], dtype=float)
    generic = pattern * np.random.default_rng(0).uniform(1, 2, pattern.shape)
    return not reaches or bool(np.linalg.matrix_rank(generic) < len(observed))
