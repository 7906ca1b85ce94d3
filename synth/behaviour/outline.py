"""How far a body reaches from its spine, measured on its mesh so that any species will do."""

import numpy as np

from synth.bodies.body import LEVEL, SPINE_NODES, Body

WIDE, ABOVE, BELOW = range(3)
"""The columns of an outline."""


def vertices_at_rest(body: Body, phase: float = 0.0) -> np.ndarray:
    """(V, 3) vertices of a straight, level body with its snout at the origin and tail at +x, cm."""
    spine = np.zeros((SPINE_NODES, 3))
    spine[:, 0] = np.linspace(0, body.length, SPINE_NODES)
    return body.pose(spine, LEVEL, phase).vertices


def measure_outline(body: Body) -> np.ndarray:
    """(SPINE_NODES, 3) reach to the side, above and below each node, fins and legs included, cm."""
    vertices = np.concatenate([vertices_at_rest(body, phase) for phase in (0.25, 0.75)])
    place = np.clip(vertices[:, 0] / body.length, 0, 1) * (SPINE_NODES - 1)
    reach = np.column_stack([np.abs(vertices[:, 1]), -vertices[:, 2], vertices[:, 2]])
    outline = np.zeros((SPINE_NODES, 3))
    nodes = np.rint(place).astype(int)
    for column in (WIDE, ABOVE, BELOW):
        np.maximum.at(outline[:, column], nodes, reach[:, column])
    return outline
