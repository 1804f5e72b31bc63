from dataclasses import replace

import numpy as np
import pytest

from edge.body.rotations import about, angle_rad, multiply
from edge.body.skeleton import LEFT_FOREARM, SEGMENTS
from tests.train.motion.writers import bvh, turn
from train.motion import Clip, jumps, mirrored, read_clip, resampled, sound_parts


def swaying(rate_hz, sway_hz=1.0, seconds=4):
    wave = np.sin(2 * np.pi * sway_hz * np.arange(round(seconds * rate_hz) + 1) / rate_hz)
    rotations = np.repeat(about([0, 1, 0], wave)[:, None], len(SEGMENTS), axis=1).astype(np.float32)
    pelvis_m = (wave[:, None] * [0.1, 0, 0]).astype(np.float32)
    return Clip("sway", "anna", "train", "made", "", rate_hz, rotations, pelvis_m, np.ones(len(SEGMENTS), bool))


@pytest.mark.parametrize("rate_hz", [12, 24, 40, 120])
def test_resampling_keeps_the_movement_and_its_acceleration(rate_hz):
    source, expected = swaying(rate_hz), swaying(40)
    if rate_hz != 40:
        source.rotations[::3] *= -1
    clip = resampled(source, 40)
    assert np.degrees(angle_rad(clip.rotations, expected.rotations))[5:-5].max() < 0.3
    found, wanted = (np.diff(one.pelvis_m[5:-5, 0], 2) for one in (clip, expected))
    assert np.abs(found - wanted).max() < 0.05 * np.abs(wanted).max()


def test_jitter_does_not_fold_into_slow_movement():
    assert np.abs(resampled(swaying(120, sway_hz=39), 40).pelvis_m[20:-20]).max() < 0.001


def test_mirroring_is_the_other_arm_doing_the_same(save):
    def waving(side, sign):
        pose = {
            "Root": turn("Y", sign * 30),
            f"Arm{side}": turn("ZX", sign * -60, 25),
            f"Elbow{side}": turn("Y", sign * -70),
        }
        return read_clip(save(f"{side}.bvh", bvh(pose)))

    left = waving("L", 1)
    left = replace(left, pelvis_m=left.pelvis_m + 1, known=np.array([name == "LeftHand" for name in SEGMENTS]))
    right = mirrored(left)
    assert angle_rad(right.rotations, waving("R", -1).rotations).max() < 1e-4
    np.testing.assert_allclose(right.pelvis_m[0], [1, -1, 1.9])
    assert np.flatnonzero(right.known).tolist() == [SEGMENTS.index("RightHand")]


@pytest.mark.parametrize("rate_hz", [12, 60])
def test_jumps_are_cut_out_and_brisk_movement_is_not(rate_hz):
    assert not jumps(swaying(rate_hz, sway_hz=2)).any()
    clip = swaying(rate_hz, sway_hz=0.2, seconds=6)
    later = clip.rotations[2 * rate_hz :, LEFT_FOREARM]
    later[:] = multiply(later, about([1, 0, 0], np.radians(70)))
    clip.pelvis_m[4 * rate_hz :] += 0.3
    assert np.flatnonzero(jumps(clip)).tolist() == [2 * rate_hz, 4 * rate_hz]
    parts = sound_parts(clip)
    assert len(parts) == 3
    assert not any(jumps(part).any() for part in parts)


def test_an_elbow_bent_backwards_is_left_out():
    clip = swaying(40)
    forearm = clip.rotations[:, LEFT_FOREARM]
    forearm[:] = multiply(forearm, about([0, 0, 1], np.radians(np.linspace(-90, 90, len(forearm)))))
    (part,) = sound_parts(clip)
    assert part.duration_s == pytest.approx(4 * 120 / 180, abs=0.05)
    forearm[:] = multiply(forearm, about([0, 0, 1], np.radians(40)))
    assert sound_parts(clip) == []


@pytest.mark.parametrize(("turn_deg", "kept"), [(-95, True), (95, True), (-150, False), (180, False)])
def test_a_forearm_turned_over_is_left_out(turn_deg, kept):
    clip = swaying(40)
    forearm = clip.rotations[:, LEFT_FOREARM]
    forearm[:] = multiply(forearm, about([0, 1, 0], np.radians(turn_deg)))
    assert bool(sound_parts(clip)) == kept
