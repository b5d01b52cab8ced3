"""Where to draw vertices. Each function takes a square matrix, true where there is an edge."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist, pdist

Matrix = NDArray[np.bool_]
Points = NDArray[np.float64]

_ROUNDS = 150
_MOST_ELONGATED = 1.6


def alike_together(linked: Matrix) -> list[int]:
    """An order in which vertices with the same neighbours are adjacent."""
    distances = pdist(linked | linked.T | np.eye(len(linked), dtype=bool), "cosine").clip(0)
    tree = hierarchy.linkage(distances, "average", optimal_ordering=True)
    order: list[int] = hierarchy.leaves_list(tree).tolist()
    return order


def in_cells(linked: Matrix, cell: tuple[float, float], area: float) -> Points:
    """A point for each vertex, in a cell of its own.

    The cells have the width and height `cell`, and cover about `area` in staggered rows.
    """
    points = _by_stress(linked)
    points -= points.min(axis=0)
    spans = points.max(axis=0).clip(1e-9)
    shape = math.sqrt(np.clip(spans[0] / spans[1], 1, _MOST_ELONGATED))
    size = math.sqrt(area) * np.array([shape, 1 / shape])
    columns, rows = np.ceil(size / cell).astype(int) + 1
    cells = np.array([(x + y % 2 / 2, y) for y in range(rows) for x in range(columns)]) * cell
    wishes = points / np.maximum(spans, spans.max() / 3) * size
    centres: Points = cells[linear_sum_assignment(cdist(wishes, cells, "sqeuclidean"))[1]]
    centres -= centres.min(axis=0)
    return centres


def _by_stress(linked: Matrix) -> Points:
    """Points whose distances follow the graph's, by stress majorization.

    The method is that of Gansner, Koren and North (2004).
    """
    count = len(linked)
    # Edges of hubs are longer, which leaves room for their neighbours.
    degrees = (linked | linked.T).sum(axis=1)
    lengths = np.sqrt(np.add.outer(degrees, degrees))
    ideal = shortest_path(linked * lengths, directed=False)
    ideal[np.isinf(ideal)] = ideal[np.isfinite(ideal)].max() * 0.75 + lengths.max() + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ ideal**2 @ centring / 2)
    points: Points = np.random.default_rng(0).normal(0, 0.1, (count, 2))
    points += vectors[:, ::-1][:, :2] * np.sqrt(values[::-1][:2].clip(0))
    weights = np.divide(1, ideal**2, out=np.zeros_like(ideal), where=ideal > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_ROUNDS):
        pulls = weights * ideal / cdist(points, points).clip(1e-9)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return points
