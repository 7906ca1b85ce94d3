"""A body's extent around each node of its spine, cm, measured on its mesh for collisions."""

import numpy as np

from synth.bodies.body import LEVEL, SPINE_NODES, Body

WIDE, ABOVE, BELOW = range(3)
"""The columns of an outline."""
ROLL = 0.35
"""Sine of the angle by which an upright fin may lean in a bend (an assumption)."""


def _vertices_at_rest(body: Body, phase: float) -> np.ndarray:
    """(V, 3) vertices of a straight, level body with its snout at the origin and tail at +x, cm."""
    spine = np.zeros((SPINE_NODES, 3))
    spine[:, 0] = np.linspace(0, body.length, SPINE_NODES)
    return body.pose(spine, LEVEL, phase).vertices


def measure_outline(body: Body) -> np.ndarray:
    """(SPINE_NODES, 3) reach to the side, above and below each node, fins and legs included, cm."""
    vertices = np.concatenate([_vertices_at_rest(body, phase / 4) for phase in range(4)])
    x, y, z = vertices.T
    beyond = x - np.clip(x, 0, body.length)
    nodes = np.rint((x - beyond) / body.length * (SPINE_NODES - 1)).astype(int)
    outline = np.zeros((SPINE_NODES, 3))
    np.maximum.at(outline[:, WIDE], nodes, np.maximum(np.hypot(y, beyond), ROLL * np.abs(z)))
    np.maximum.at(outline[:, ABOVE], nodes, -z)
    np.maximum.at(outline[:, BELOW], nodes, z)
    return outline
