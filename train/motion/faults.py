"""Finding what no body did: the poses that converters put first, and the jumps of a solver that lost its markers."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.body.rotations import rotate
from edge.body.skeleton import LEFT_UPPER_ARM, RIGHT_UPPER_ARM, SEGMENTS
from edge.samples import Array
from train.motion.anatomy import FORWARD, LEFT, UP
from train.motion.clip import Clip, excerpt
from train.motion.gaps import runs

# Hands and feet flick, and are the first to be mistracked; neither says much about the rest.
_WATCHED = [index for index, name in enumerate(SEGMENTS) if not name.endswith(("Hand", "Foot"))]
_TURN_LIMIT_DEG_S = 1500.0
_TRAVEL_LIMIT_M_S = 12.0
# At a low rate a jump is within those limits, but it stands out from the steps around it.
_LONE_TURN_DEG = 20.0
_LONE_TRAVEL_M = 0.15
_LONE_RATIO = 6.0
_OVEREXTENSION_DEG = 30.0
_OVERTURN_DEG = 125.0  # a forearm turns some 90° each way, and rigs differ on where neutral is
_FALSE_START_DEG = 8.0
_FALSE_START_FRAMES = 3


def jumps(clip: Clip) -> Array:
    """bool [frames]: true where the body cannot have got here from the frame before."""
    return _jumps(clip, _LONE_TURN_DEG)


def _jumps(clip: Clip, lone_turn_deg: float) -> Array:
    if len(clip.rotations) < 2:
        return np.zeros(len(clip.rotations), dtype=bool)
    rotations = clip.rotations[:, _WATCHED]
    turns_deg = np.degrees(2 * np.arccos(np.minimum(1, np.abs(np.sum(rotations[1:] * rotations[:-1], axis=-1)))))
    travel_m = np.linalg.norm(np.diff(clip.pelvis_m, axis=0), axis=-1, keepdims=True)
    turned = _too_far(turns_deg, max(_TURN_LIMIT_DEG_S / clip.rate_hz, lone_turn_deg), lone_turn_deg)
    travelled = _too_far(travel_m, _TRAVEL_LIMIT_M_S / clip.rate_hz, _LONE_TRAVEL_M)
    return np.concatenate([[False], turned | travelled])


def _too_far(steps: Array, limit: float, lone_limit: float) -> Array:
    around = sliding_window_view(np.pad(steps, [(2, 2), (0, 0)], mode="reflect"), 5, axis=0)
    return ((steps > limit) | (steps > np.maximum(lone_limit, _LONE_RATIO * np.median(around, axis=-1)))).any(axis=1)


def without_false_start(clip: Clip) -> Clip:
    """Drop what comes before a jump in the first few frames, such as a converter's T-pose."""
    opening = _jumps(excerpt(clip, 0, 3 * _FALSE_START_FRAMES), _FALSE_START_DEG)
    found = np.flatnonzero(opening[: _FALSE_START_FRAMES + 1])
    return excerpt(clip, int(found[-1]), len(clip.rotations)) if len(found) else clip


def _impossible_arms(clip: Clip) -> Array:
    """An arm put on the wrong way round bends its elbow backwards; swapped wrist markers turn the forearm over."""
    upper_arms, forearms = (clip.rotations[:, [LEFT_UPPER_ARM + down, RIGHT_UPPER_ARM + down]] for down in (0, 1))
    forward = np.sum(rotate(upper_arms, FORWARD) * rotate(forearms, np.array([LEFT, -LEFT])), axis=-1)
    hinges_agree = np.sum(rotate(upper_arms, UP) * rotate(forearms, UP), axis=-1)
    backwards = forward < -math.sin(math.radians(_OVEREXTENSION_DEG))
    return (backwards | (hinges_agree < math.cos(math.radians(_OVERTURN_DEG)))).any(axis=1)


def sound_parts(clip: Clip, *, shortest_s: float = 1.0) -> list[Clip]:
    """The stretches free of jumps, lost markers and impossible arms. Cut before resampling: splines ring at a jump."""
    faulty = jumps(clip)
    faulty[:-1] |= faulty[1:]
    impossible = _impossible_arms(clip)
    faulty |= impossible | (impossible.mean() > 0.5)  # then the arms are wrong throughout, and do not always show it
    for start_s, stop_s in clip.gaps_s:
        faulty[max(0, math.floor(start_s * clip.rate_hz)) : math.ceil(stop_s * clip.rate_hz)] = True
    return [excerpt(clip, start, stop) for start, stop in runs(~faulty) if stop - start >= shortest_s * clip.rate_hz]
