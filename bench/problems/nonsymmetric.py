"""Seeded sparse nonsymmetric matrices, each with about as many rows as it is asked for."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.linalg import expm
from scipy.spatial import KDTree

Matrix = Any
STATES = 20


def convection(rows: int, dimensions: int) -> Matrix:
    """Convection and diffusion on a square or a cube: upwind differences, in a swirling wind."""
    side = round(rows ** (1 / dimensions))
    points = np.indices([side] * dimensions).reshape(dimensions, -1) / side - 0.5
    backward = sparse.eye(side) - sparse.eye(side, k=-1)
    matrix = sparse.csr_array((side**dimensions,) * 2)
    for axis in range(dimensions):
        factors = [backward if other == axis else sparse.eye(side) for other in range(dimensions)]
        difference = sparse.csr_array(reduce(sparse.kron, factors))
        wind = 20 * (-1) ** axis * points[(axis + 1) % dimensions]
        matrix += sparse.diags(1 + np.maximum(wind, 0)) @ difference
        matrix += sparse.diags(1 + np.maximum(-wind, 0)) @ difference.T
    return matrix


def shooting(rows: int, random: Generator, periodic: bool) -> Matrix:
    """Multiple shooting: G(k) x(k) - x(k+1) = 0, where G(k) is the dense flow over a short step.

    In the periodic problem all states decay. In the other, half decay and are given at the start,
    and half grow and are given at the end. Its equations are in the order of time, which leaves
    small entries and zeros on the diagonal.
    """
    nodes, half = rows // STATES, STATES // 2
    order = nodes * STATES
    rates = np.repeat([-0.2, -0.2 if periodic else 0.2], half)
    flows = expm(np.diag(rates) + random.normal(0, 0.03, (nodes, STATES, STATES)))
    matching = sparse.block_diag(flows) - sparse.eye(order, k=STATES)
    if periodic:
        return matching - sparse.eye(order, k=STATES - order)
    start, end = (sparse.eye(half, order, k=k) for k in (0, order - half))
    return sparse.vstack([start, sparse.csr_array(matching)[:-STATES], end])


def nearby_links(nodes: int, neighbours: int, random: Generator) -> Matrix:
    """A symmetric matrix of positive weights that joins random points to their nearest ones."""
    points = random.random((nodes, 2))
    nearest = KDTree(points).query(points, neighbours + 1)[1][:, 1:].ravel()
    own = np.arange(nodes).repeat(neighbours)
    links = sparse.csr_array((random.uniform(1, 10, own.size), (own, nearest)), (nodes, nodes))
    return links + links.T


def laplacian(links: Matrix) -> Matrix:
    return sparse.diags(np.asarray(links.sum(axis=1)).ravel()) - links


def power_grid(rows: int, random: Generator) -> Matrix:
    """The Jacobian of the power at each bus, by all voltage angles and then all magnitudes."""
    buses = rows // 2
    admittance = (0.2 - 1j) * (laplacian(nearby_links(buses, 4, random)) + 0.1 * sparse.eye(buses))
    phase = np.exp(1j * random.normal(0, 0.02, buses))
    voltage = random.uniform(0.99, 1.01, buses) * phase
    v, current, unit = map(sparse.diags, (voltage, admittance @ voltage, phase))
    # The shift ties each angle to a reference, as slack buses would.
    by_angle = 1j * v @ (current - admittance @ v).conj() + 0.1 * sparse.eye(buses)
    by_size = v @ (admittance @ unit).conj() + current.conj() @ unit
    return sparse.bmat([[by_angle.real, by_size.real], [by_angle.imag, by_size.imag]])


def circuit(rows: int, random: Generator) -> Matrix:
    """Modified nodal analysis, with resistors between near nodes and to four supply rails.

    Controlled current sources break the symmetry. Each voltage source adds a row and a column with
    a zero on the diagonal.
    """
    sources = rows // 25
    nodes = rows - sources
    shape = (nodes, nodes)
    fed = random.choice(np.arange(4, nodes), nodes // 10, replace=False)
    rails = sparse.csr_array((np.ones(fed.size), (fed, fed % 4)), shape)
    resistors = nearby_links(nodes, 2, random)
    # A source is controlled by a node that is two resistors away.
    controlled = sparse.coo_array(resistors @ resistors)
    controlled.data = random.normal(0, 0.3, controlled.nnz) * (random.random(controlled.nnz) < 0.2)
    conductance = laplacian(resistors + rails + rails.T) + controlled + sparse.eye(nodes)
    held = sparse.csr_array(sparse.eye(nodes))[random.choice(nodes, sources, replace=False)]
    return sparse.bmat([[conductance, held.T], [held, None]])


def nearly_triangular(rows: int, random: Generator) -> Matrix:
    """As in a flowsheet: an equation uses three earlier unknowns, and one in 50 a later one too."""
    recycles = random.choice(rows, rows // 50, replace=False)
    row = np.concatenate([np.arange(rows).repeat(3), recycles])
    offset = random.integers(1, 100, row.size) * np.where(np.arange(row.size) < 3 * rows, -1, 1)
    entries = (random.uniform(-0.4, 0.4, row.size), (row, np.clip(row + offset, 0, rows - 1)))
    return sparse.csr_array(entries, (rows, rows)) + sparse.diags(random.uniform(1.5, 2.5, rows))


# Each kind's generator, and its usual number of rows.
KINDS: dict[str, tuple[Callable[[int, Generator], Matrix], int]] = {
    "convection_2d": (lambda rows, _: convection(rows, 2), 40_000),
    "convection_3d": (lambda rows, _: convection(rows, 3), 13_824),
    "shooting": (lambda rows, random: shooting(rows, random, periodic=False), 20_000),
    "periodic_shooting": (lambda rows, random: shooting(rows, random, periodic=True), 20_000),
    "power_grid": (power_grid, 30_000),
    "circuit": (circuit, 50_000),
    "nearly_triangular": (nearly_triangular, 100_000),
}
# The same kinds with their equations in random order, by their numbers of rows.
SHUFFLED = {
    "convection_2d": 14_400,
    "shooting": 10_000,
    "circuit": 20_000,
    "nearly_triangular": 20_000,
}
NAMES = [*KINDS, *(f"{kind}_shuffled" for kind in SHUFFLED)]


def generate(name: str, scale: float = 1) -> Matrix:
    """One of NAMES, with `scale` times its usual number of rows."""
    kind = name.removesuffix("_shuffled")
    generator, rows = KINDS[kind]
    if name != kind:
        rows = SHUFFLED[kind]
    random = np.random.default_rng(1)
    matrix = sparse.csr_array(generator(max(200, round(scale * rows)), random))
    return matrix if name == kind else matrix[random.permutation(matrix.shape[0])]
