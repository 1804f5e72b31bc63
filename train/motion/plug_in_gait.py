"""Segments from the Plug-in-Gait marker set."""

import numpy as np

from edge.body.rotations import inverse, multiply, normalised, rotate, swing
from edge.samples import Array
from train.motion.anatomy import FORWARD, LEFT, SIDES, UP, about_left, pointing

TRUNK = ("LASI", "RASI", "LPSI", "RPSI", "C7", "T10", "CLAV", "STRN")
HEAD = ("LFHD", "RFHD", "LBHD", "RBHD")
ARMS = tuple(side + name for side in "LR" for name in ("SHO", "ELB", "WRA", "WRB"))
HANDS = ("LFIN", "RFIN")
LEGS = tuple(side + name for side in "LR" for name in ("KNE", "ANK", "HEE", "TOE"))
# Markers that keep their distances, so that three of them place a fourth.
CLUSTERS = (TRUNK[:4], (*TRUNK[4:], "RBAK"), HEAD)

# From markers on the skin to the centres of an adult's joints.
_SHOULDER_DEPTH_M, _ELBOW_DEPTH_M, _KNEE_DEPTH_M, _ANKLE_DEPTH_M = 0.04, 0.04, 0.055, 0.04
_HIP_FROM_FRONT_M = np.array([-0.03, 0.085, -0.085])  # the left one, from between the ASIS markers
# How far each cluster leans forward on someone upright, for a take that does not start so.
_USUAL_LEAN_DEG = {"Pelvis": 10.0, "T8": 0.0, "Head": -12.0}
_STANCE_S = 0.2
_UPRIGHT_DEG = 25.0
# The wrist's say in the upper arm's twist, against the sine of the elbow's bend: they are equal near 20°.
_WRIST_WEIGHT = 0.4
_ELBOW_PASSES = 6


def measure_segments(markers: dict[str, Array], rate_hz: float) -> tuple[dict[str, Array], Array]:
    """Rotations by segment, and the point between the hips, from [frames, 3] markers in metres with Z up."""

    def middle(*names: str) -> Array:
        return np.mean([markers[name] for name in names], axis=0)

    spine = middle("C7", "CLAV") - middle("T10", "STRN")
    clusters = {
        "Pelvis": pointing(LEFT, middle("LASI") - middle("RASI"), FORWARD, middle(*TRUNK[:2]) - middle(*TRUNK[2:4])),
        "T8": pointing(UP, spine, FORWARD, middle("CLAV", "STRN") - middle("C7", "T10")),
    }
    if markers.keys() >= set(HEAD):
        gaze = middle("LFHD", "RFHD") - middle("LBHD", "RBHD")
        clusters["Head"] = pointing(FORWARD, gaze, LEFT, middle("LFHD", "LBHD") - middle("RFHD", "RBHD"))
    segments = _levelled(clusters, markers, max(1, round(_STANCE_S * rate_hz)))
    hips = {
        side: middle("LASI", "RASI") + rotate(segments["Pelvis"], _HIP_FROM_FRONT_M * [1, sign, 1])
        for side, sign in SIDES.items()
    }
    for side, sign in SIDES.items():
        own = {name[1:]: path for name, path in markers.items() if name[0] == side[0]}
        limbs = _arm(own, sign, rotate(segments["T8"], UP))
        if markers.keys() >= set(LEGS):
            limbs |= _leg(own, sign, hips[side])
        segments |= {side + name: rotation for name, rotation in limbs.items()}
    return segments, (hips["Left"] + hips["Right"]) / 2


def _levelled(clusters: dict[str, Array], markers: dict[str, Array], stance_frames: int) -> dict[str, Array]:
    """Take out how the markers happened to be stuck on, so that the opening stance is upright."""
    usual = {name: multiply(turn, about_left(-_USUAL_LEAN_DEG[name])) for name, turn in clusters.items()}
    ups = {name: rotate(inverse(turn[:stance_frames]), UP).mean(axis=0) for name, turn in usual.items()}
    thighs = [markers[f"{side}ASI"][0] - markers[f"{side}KNE"][0] for side in "LR" if f"{side}KNE" in markers]
    if not all(_is_upright(direction) for direction in (ups["Pelvis"], ups["T8"], *thighs)):
        return usual
    return {
        name: multiply(turn, swing(UP, ups[name])) if _is_upright(ups[name]) else turn for name, turn in usual.items()
    }


def _is_upright(direction: Array) -> bool:
    return bool(normalised(direction)[2] > np.cos(np.radians(_UPRIGHT_DEG)))


def _arm(markers: dict[str, Array], sign: float, trunk_up: Array) -> dict[str, Array]:
    along = sign * LEFT
    shoulder = markers["SHO"] - _SHOULDER_DEPTH_M * trunk_up
    wrist, thumb = (markers["WRA"] + markers["WRB"]) / 2, markers["WRA"] - markers["WRB"]
    # The elbow's centre lies along the hinge from its marker, and the hinge depends on that centre. As the elbow
    # straightens it stops showing its hinge, and the back of the wrist takes over.
    elbow = markers["ELB"]
    for _ in range(_ELBOW_PASSES):
        upper, lower = normalised(elbow - shoulder), normalised(wrist - elbow)
        straightness = np.clip(np.sum(upper * lower, axis=-1, keepdims=True), 0, 1)
        back_of_wrist = normalised(np.cross(thumb, lower))
        hinge = normalised(sign * (np.cross(lower, upper) + _WRIST_WEIGHT * straightness * back_of_wrist))
        elbow = markers["ELB"] - _ELBOW_DEPTH_M * hinge
    segments = {
        "UpperArm": pointing(along, elbow - shoulder, UP, hinge),
        "ForeArm": pointing(along, wrist - elbow, FORWARD, thumb),
    }
    if "FIN" in markers:
        segments["Hand"] = pointing(along, markers["FIN"] - wrist, FORWARD, thumb)
    return segments


def _leg(markers: dict[str, Array], sign: float, hip: Array) -> dict[str, Array]:
    toes = markers["TOE"] - markers["HEE"]
    left = normalised(np.cross(markers["KNE"] - markers["ANK"], toes))
    knee = markers["KNE"] - sign * _KNEE_DEPTH_M * left
    ankle = markers["ANK"] - sign * _ANKLE_DEPTH_M * left
    return {
        "UpperLeg": pointing(UP, hip - knee, LEFT, left),
        "LowerLeg": pointing(UP, knee - ankle, LEFT, left),
        "Foot": pointing(FORWARD, toes, LEFT, left),
    }
