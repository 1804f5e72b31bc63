"""How wrong a lone sensor's pose is when it is worn another way, and how soon the hub says so."""

from collections.abc import Sequence

import numpy as np

from edge.body import rotations as quats
from edge.body.quaternion import FORWARD, UP
from edge.pipeline import Pipeline
from edge.pose.limbs import Limb
from edge.results import POSE_RATE_HZ, PoseBlock
from edge.samples import ImuBlock
from train.evaluation.limbs import limb_errors, scored_frames
from train.evaluation.wearings import STANCE, Straps, feed, on_frames, turned
from train.methods import find_method
from train.motion import Clip
from train.studies.markdown import table
from train.studies.workshop import Workshop, matching
from train.synthesis.library import SHORTEST_CLIP_S, Library
from train.synthesis.timeline import Motion

_WEARING_S = 300
# The sensor's own axis, the turn about it, and from when. A stance would explain one that began upside down.
_WAYS = {
    "As usual": (FORWARD, 0, 0.0),
    "A quarter of the way round": (FORWARD, 90, 0.0),
    "A quarter, the other way": (FORWARD, -90, 0.0),
    "Half-way round": (FORWARD, 180, 0.0),
    "Upside down after the stance": (UP, 180, 4.5),
}


def _score(site: str, wearings: Sequence[tuple[Motion, ImuBlock]], way: str) -> list[object]:
    (axis, turn_deg, from_s), limb, errors_deg, noticed_s = _WAYS[way], Limb(site), [], []
    for motion, block in wearings:
        worn = turned(block, quats.about(axis, np.radians(turn_deg) * (block.time_s >= from_s)))
        poses, events = feed(Pipeline(sites=[site], wearing=STANCE), [worn])
        scored = scored_frames(limb, motion[:-8])
        poses = PoseBlock(on_frames(poses, len(motion)).rows[scored])
        errors_deg.append(limb_errors(limb, poses, motion.rotations[scored])["elevation_deg"])
        noticed_s += [event.time_s for event in events if event.kind == "strap_turned"][:1]
    median_s = round(np.median(noticed_s)) if noticed_s else None
    return [float(np.nanmean(np.concatenate(errors_deg))), f"{len(noticed_s)} of {len(wearings)}", median_s]


def _record(shop: Workshop, site: str, clips: Sequence[Clip]) -> list[tuple[Motion, ImuBlock]]:
    """Each wearing is of one person, since a habit could be taken for a strap."""
    people, wearings = sorted({clip.subject for clip in clips}), []
    for seed in range(shop.wearings if people else 0):
        rng, own = np.random.default_rng(seed), [clip for clip in clips if clip.subject == people[seed % len(people)]]
        motion = Library(own, shop.config.movement).recorded(rng, _WEARING_S * POSE_RATE_HZ)
        wearings.append((motion, Straps.draw(rng, [site]).record(rng, motion)[0]))
    return wearings


def run(shop: Workshop) -> str:
    rows = []
    for name, who, clips in (
        ("wrist", "Test", shop.test_clips),
        ("ankle", "Test", shop.test_clips),
        ("ankle", "Training, walking", matching(shop.clips, "walk")),
    ):
        method = find_method(name)
        (site,) = method.sites
        wearings = _record(shop, site, [c for c in clips if method.suits(c) and c.duration_s >= SHORTEST_CLIP_S])
        rows += [[f"`{name}`", who, way, *_score(site, wearings, way)] for way in _WAYS if wearings]
    header = ["Model", "People", "Worn", "Elevation error, °", "Doubted", "After, median s"]
    return table(f"One sensor worn wrongly, in recordings of {_WEARING_S} s", header, rows)
