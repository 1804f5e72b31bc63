"""Building segment rotations from directions, in the body's axes: X forward, Y left, Z up."""

from collections.abc import Mapping

import numpy as np

from edge.body.rotations import about, blend, continuous, inverse, multiply, normalised, rotate, swing
from edge.body.skeleton import PARENTS, SEGMENTS
from edge.samples import Array

FORWARD, LEFT, UP = np.eye(3)
SIDES = {"Left": 1.0, "Right": -1.0}
_SPINE = SEGMENTS[:7]
_BEND_TRUSTED_DEG = (15.0, 35.0)  # from a bend that says nothing about the hinge's axis to one that settles it


def pointing(axis: Array, direction: Array, other_axis: Array, other_direction: Array) -> Array:
    """The rotation that takes `axis` to `direction`, and `other_axis` as near as it can to `other_direction`."""
    first = swing(axis, direction)
    wanted = rotate(inverse(first), other_direction)
    return multiply(first, about(axis, np.arctan2(wanted @ np.cross(axis, other_axis), wanted @ other_axis)))


def hinged(upper_arm: Array, forearm_direction: Array, side: float) -> Array:
    """Turn an upper arm about its length until its elbow bends about Z.

    A straight elbow shows no hinge. There the given twist is kept, corrected as in the nearest frames that bend.
    """
    reach = rotate(inverse(upper_arm), normalised(forearm_direction))
    bend_deg = np.degrees(np.arccos(np.clip(side * reach[:, 1], -1, 1)))
    trust = np.interp(bend_deg, _BEND_TRUSTED_DEG, (0, 1))
    seen = np.exp(1j * np.arctan2(-reach[:, 2], reach[:, 0]))
    bent = np.flatnonzero(trust == 1)
    carried = np.interp(np.arange(len(seen)), bent, seen[bent]) if len(bent) else 1
    return multiply(upper_arm, about(LEFT, np.angle(trust * seen + (1 - trust) * carried)))


def whole_body(measured: Mapping[str, Array]) -> Array:
    """[frames, len(SEGMENTS), 4] float32 from the segments measured, which include the pelvis.

    A missing part of the spine takes its even share of the bend between its neighbours; any other follows its parent.
    """
    spine = [index for index, name in enumerate(_SPINE) if name in measured]
    rotations: list[Array] = []
    for index, name in enumerate(SEGMENTS):
        if name in measured:
            rotations.append(measured[name])
        elif index < spine[-1]:
            below, above = max(i for i in spine if i < index), min(i for i in spine if i > index)
            rotations.append(blend(rotations[below], measured[_SPINE[above]], (index - below) / (above - below)))
        else:
            rotations.append(rotations[PARENTS[index]])
    return continuous(normalised(np.stack(rotations, axis=1))).astype(np.float32)


def known_segments(measured: Mapping[str, Array]) -> Array:
    """Those measured, and the parts of the spine between them."""
    top = max(index for index, name in enumerate(_SPINE) if name in measured)
    return np.array([name in measured or index < top for index, name in enumerate(SEGMENTS)])


def about_left(angle_deg: float) -> Array:
    return about(LEFT, np.radians(angle_deg))
