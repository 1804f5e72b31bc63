"""Errors of one arm or leg from its joints' positions, so that every kind of model can be scored alike."""

from pathlib import Path

import numpy as np

from edge.body import rotations as quats
from edge.body.quaternion import UP
from edge.body.skeleton import PELVIS, T8, joint_positions
from edge.pose.limbs import DOWN, Limb, between_deg, limb_angles_deg
from edge.results import POSE_RATE_HZ, PoseBlock
from edge.samples import Array
from train.evaluation.errors import Errors, pooled
from train.evaluation.wearings import Straps, estimate
from train.synthesis.library import Library
from train.synthesis.timeline import Motion

_WEARING_S = 90


def in_wearers_axes(positions_m: Array, pelvis: Array) -> Array:
    """With the pelvis's heading removed. A model that gives no pelvis has done so itself."""
    return quats.rotate(quats.about(UP, -np.nan_to_num(quats.facing_rad(pelvis)))[:, None], positions_m)


def true_joints_m(limb: Limb, rotations: Array) -> Array:
    return in_wearers_axes(joint_positions(rotations)[:, limb.joints], rotations[:, PELVIS])


def estimated_joints_m(limb: Limb, poses: PoseBlock) -> Array:
    return in_wearers_axes(poses.positions_m[:, limb.joints], poses.rotations[:, PELVIS])


def scored_frames(limb: Limb, motion: Motion) -> Array:
    """Ten a second of those that were captured: not joins, and not where the rig lacks the limb."""
    return np.flatnonzero((motion.activity != "") & motion.known[:, limb.upper : limb.upper + 2].all(axis=1))[::4]


def limb_errors(limb: Limb, poses: PoseBlock, truth: Array) -> Errors:
    """Positions are from the shoulder or hip. `truth` holds world rotations."""
    got_m, wanted_m = estimated_joints_m(limb, poses), true_joints_m(limb, truth)
    miss_cm = 100 * np.linalg.norm((got_m - got_m[:, :1]) - (wanted_m - wanted_m[:, :1]), axis=-1)
    elevation_deg, flexion_deg = np.abs(np.subtract(limb_angles_deg(got_m), limb_angles_deg(wanted_m)))
    middle, end = ("elbow", "wrist") if limb.is_arm else ("knee", "ankle")
    errors = {
        "covered": np.isfinite(miss_cm[:, 2]).astype(float), "elevation_deg": elevation_deg,
        f"{middle}_deg": flexion_deg, f"{middle}_cm": miss_cm[:, 1], f"{end}_cm": miss_cm[:, 2],
    }  # fmt: skip
    if limb.is_arm:
        trunk_down = in_wearers_axes(quats.rotate(truth[:, T8], DOWN)[:, None], truth[:, PELVIS])[:, 0]
        shoulder_deg = between_deg(wanted_m[:, 1] - wanted_m[:, 0], trunk_down)
        errors["shoulder_deg"] = np.abs(poses.column(f"{limb.side}_shoulder_elevation_deg") - shoulder_deg)
        worse_deg = np.maximum(elevation_deg, errors["shoulder_deg"])
        errors["widths.elevation_deg"] = worse_deg / poses.column(f"{limb.side}_elevation_ci90_deg")
    return errors


def unturned(motion: Motion) -> Motion:
    """The same movement by someone who keeps facing along X."""
    turns = quats.about(UP, -quats.facing_rad(motion.rotations[:, PELVIS]))
    steps_m = quats.rotate(turns, np.diff(motion.pelvis_m, axis=0, prepend=motion.pelvis_m[:1]))
    steps_m[0] = steps_m[1]
    rotations = quats.multiply(turns[:, None], motion.rotations)
    return Motion(rotations, np.cumsum(steps_m, axis=0), motion.known, motion.activity)


def worn_limb_errors(model: Path, library: Library, wearings: int, sites: tuple[str, ...], turning: bool) -> Errors:
    """Through the hub's pipeline, for the limb that ends at the last of `sites`."""
    limb, parts = Limb(sites[-1]), []
    for wearing in range(wearings):
        rng = np.random.default_rng(wearing)
        motion = library.recorded(rng, _WEARING_S * POSE_RATE_HZ)
        motion = motion if turning else unturned(motion)
        scored = scored_frames(limb, motion[:-8])
        poses = PoseBlock(estimate(model, rng, motion, Straps.draw(rng, sites)).rows[scored])
        parts.append(limb_errors(limb, poses, motion.rotations[scored]))
    return pooled(parts)
