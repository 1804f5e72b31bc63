"""Yang's own measures: on each axis of each joint, the mean error, the largest, and the correlation."""

from functools import partial
from pathlib import Path

import numpy as np

from edge.results import PoseBlock
from edge.samples import Array
from train.evaluation.limbs import estimated_joints_m, scored_frames, true_joints_m
from train.methods import find_method
from train.studies.markdown import table
from train.studies.trials import ARM
from train.studies.workshop import AS_CAPTURED, EXERCISE, Workshop, matching


def indices(got: Array, wanted: Array) -> Array:
    """The paper's E, Em and C along the first axis."""
    miss, centred = np.abs(got - wanted), [values - values.mean(axis=0) for values in (got, wanted)]
    correlation = (centred[0] * centred[1]).mean(axis=0) / (got.std(axis=0) * wanted.std(axis=0))
    return np.stack([miss.mean(axis=0), miss.max(axis=0), correlation], axis=-1)


def _score(shop: Workshop, model: Path) -> list:
    takes = []
    for trial in shop.trials("exercise"):
        scored, poses = scored_frames(ARM, trial.motion), trial.poses(model, find_method("yang").sites)
        got_m = estimated_joints_m(ARM, PoseBlock(poses.rows[scored]))
        takes.append(indices(1000 * got_m, 1000 * true_joints_m(ARM, trial.motion.rotations[scored])))
    return list(np.mean(takes, axis=0).tolist())


def run(shop: Workshop) -> str:
    rows, exercises = [], matching(shop.clips, EXERCISE)
    if shop.trials("exercise") and len({clip.subject for clip in exercises}) > 1:
        config = shop.budget("yang", steps=4 * shop.steps, episode_reuse=8, movement=AS_CAPTURED)
        model = shop.trained("yang-exercise", config, exercises.copy)
        scores = shop.remembered("yang-exercise", partial(_score, shop, model), model)
        for joint, axes in zip(("Shoulder", "Elbow", "Wrist"), scores, strict=True):
            rows.append([joint, *(f"{mean:.0f} / {most:.0f} / {alike:.2f}" for mean, most, alike in axes)])
    title = "Yang, trained and tested on exercises: mean error in mm / largest / correlation, averaged over recordings"
    return table(title, ["Joint", "Forwards", "Sideways", "Up"], rows)
