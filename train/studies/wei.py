"""Wei's study: movement of one limb with the trunk still, leaving each person out in turn."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from edge.body import rotations as quats
from edge.body.skeleton import T8
from edge.pose.limbs import Limb, limb_angles_deg
from edge.results import POSE_RATE_HZ, PoseBlock
from edge.samples import Array
from train.evaluation.errors import pooled
from train.evaluation.limbs import estimated_joints_m, limb_errors, scored_frames, true_joints_m, unturned
from train.evaluation.wearings import Straps, estimate
from train.methods import find_method
from train.motion import Clip, mirrored
from train.studies.markdown import table
from train.studies.workshop import AS_CAPTURED, Workshop
from train.synthesis.library import Library

_PEOPLE = 8
_TAKES, _TAKE_S = 12, 40
_STILL_RAD, _STILL_M, _MOVED_RAD = np.radians(25), 0.25, np.radians(45)
_PAPERS_ARM_M = 0.4725
_TRAINING = {"batch": 32, "episode_pool": 300, "episode_reuse": 16, "movement": AS_CAPTURED}
# The paper's truth comes from the same sensor and stance as its input, so their errors cancel, as if exact.
_CALIBRATIONS = {"exact": True, "as worn": False}


def moves_limb_alone(clip: Clip, limb: Limb) -> bool:
    if clip.duration_s < 4 or clip.rig == "rocketbox" or not clip.known[limb.joints][:2].all():  # that rig is animation
        return False
    sampled = clip.rotations[:: round(clip.rate_hz / 4), [T8, limb.upper]]
    trunk_rad, limb_rad = quats.angle_rad(sampled[0], sampled).max(axis=0)
    return bool(trunk_rad < _STILL_RAD and limb_rad > _MOVED_RAD and np.ptp(clip.pelvis_m, axis=0).max() < _STILL_M)


def _ranges_deg(joints_m: Array) -> Array:
    return np.ptp(np.nanpercentile(limb_angles_deg(joints_m), [5, 95], axis=1), axis=0)


def _score(model: Path, site: str, library: Library, exact: bool) -> list[float]:
    """Median errors of the middle and end joints, their means, and the mean error of each angle's range in a take."""
    limb, parts, ranges_deg = Limb(site), [], []
    for take in range(_TAKES):
        rng = np.random.default_rng(take)
        motion = unturned(library.recorded(rng, _TAKE_S * POSE_RATE_HZ, exact_stance=exact))
        straps, scored = Straps.draw(rng, [site]), scored_frames(limb, motion[:-8])
        straps = replace(straps, strap_rad=0 * straps.strap_rad) if exact else straps
        poses, truth = PoseBlock(estimate(model, rng, motion, straps).rows[scored]), motion.rotations[scored]
        parts.append(limb_errors(limb, poses, truth))
        ranges_deg.append(abs(_ranges_deg(estimated_joints_m(limb, poses)) - _ranges_deg(true_joints_m(limb, truth))))
    scale = _PAPERS_ARM_M / limb.lengths_m.sum() if limb.is_arm else 1.0
    misses_cm = [scale * values for key, values in pooled(parts).items() if key.endswith("_cm")]
    return [*np.nanmedian(misses_cm, axis=1), *np.nanmean(misses_cm, axis=1), *np.mean(ranges_deg, axis=0)]


def _leave_each_out(shop: Workshop, method: str) -> dict[str, list[list[float]]]:
    """By calibration, the scores of each of the people who have the most such movement."""
    (site,) = find_method(method).sites
    clips = [clip for clip in shop.clips if moves_limb_alone(clip, Limb(site))]
    right = Limb(site.replace("left", "right"))  # most people exercise that side
    clips += [mirrored(clip) for clip in shop.clips if moves_limb_alone(clip, right)]
    seconds = Counter[str]()
    for clip in clips:
        seconds[clip.subject] += round(clip.duration_s)
    folds: dict[str, list[list[float]]] = {}
    for index, (person, _) in enumerate(seconds.most_common(_PEOPLE) if len(seconds) > 1 else ()):
        config = shop.budget(method, validation_people=[person], **_TRAINING)
        # People whom the folder marks for validation would be held out in this person's place.
        model = shop.trained(f"{method}-fold-{index}", config, lambda: [replace(c, split="train") for c in clips])
        library = Library([clip for clip in clips if clip.subject == person], config.movement)
        for calibration, exact in _CALIBRATIONS.items():
            folds.setdefault(calibration, []).append(_score(model, site, library, exact))
    return folds


def run(shop: Workshop) -> str:
    rows = []
    for method in ("wei_arm", "wei_leg"):
        for calibration, folds in shop.remembered(f"folds-{method}", partial(_leave_each_out, shop, method)).items():
            ends_cm = np.array(folds)[:, 1]
            spread = f"{ends_cm.min():.1f}–{ends_cm.max():.1f}"
            rows.append([f"`{method}`", len(folds), calibration, *np.mean(folds, axis=0), spread])
    header = [
        "Method", "People", "Calibration", "Elbow or knee, median cm", "Wrist or ankle, median cm",
        "Elbow or knee, mean cm", "Wrist or ankle, mean cm", "Range of elevation, °", "Range of flexion, °",
        "End joint by person, median cm",
    ]  # fmt: skip
    return table("Wei: errors for the person left out, averaged over the people, for the paper's arm", header, rows)
