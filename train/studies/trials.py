"""Test recordings with a sensor on every site, so that each kit is scored on the very same movement and samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.body.sites import PLACEMENTS
from edge.pipeline import Pipeline
from edge.pose.limbs import Limb
from edge.results import POSE_RATE_HZ, PoseBlock
from edge.samples import ImuBlock
from train.config import Movement
from train.evaluation.errors import Errors, means, pooled, pose_errors
from train.evaluation.limbs import limb_errors, scored_frames, unturned
from train.evaluation.wearings import STANCE, Straps, feed, on_frames
from train.motion import Clip
from train.synthesis.library import Library
from train.synthesis.timeline import Motion

TRIAL_S = 90
ARM, LEG = Limb("left_wrist"), Limb("left_ankle")
_UNSCORED_END_S = 2.5  # longer than any method looks ahead
_SHORTEST_CLIP_S = 3.0


@dataclass
class Trial:
    motion: Motion  # the part that is scored
    samples: dict[str, ImuBlock]

    def poses(self, model: Path, sites: Sequence[str]) -> PoseBlock:
        """Through the hub's pipeline, calibration included."""
        pipeline = Pipeline(sites=sites, wearing=STANCE, model=model)
        return on_frames(feed(pipeline, [self.samples[site] for site in sites])[0], len(self.motion))

    def errors(self, limb: Limb, poses: PoseBlock) -> Errors:
        scored = scored_frames(limb, self.motion)
        poses, truth = PoseBlock(poses.rows[scored]), self.motion.rotations[scored]
        return limb_errors(limb, poses, truth) | {"segments_deg": pose_errors(poses, truth)["segments_deg"]}


def record_trials(clips: Sequence[Clip], movement: Movement, count: int, *, turning: bool = True) -> list[Trial]:
    """Each opens with a stance and has its own straps. There are none if there are no clips."""
    if not any(clip.duration_s >= _SHORTEST_CLIP_S for clip in clips):
        return []
    library, sites, trials = Library(clips, movement), tuple(PLACEMENTS), []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        motion = library.recorded(rng, TRIAL_S * POSE_RATE_HZ)
        motion = motion if turning else unturned(motion)
        blocks = Straps.draw(rng, sites).record(rng, motion)
        trials.append(Trial(motion[: -round(_UNSCORED_END_S * POSE_RATE_HZ)], dict(zip(sites, blocks, strict=True))))
    return trials


def limb_scores(trials: Sequence[Trial], poses: Sequence[PoseBlock], limb: Limb) -> dict[str, float]:
    """Mean errors; none if the model left more than 3 % of the limb's frames empty."""
    scores = means(pooled(t.errors(limb, p) for t, p in zip(trials, poses, strict=True))) if trials else {}
    return scores if scores.get("covered", 0) >= 0.97 else {}
