"""Yang et al.: acceleration, angular velocity and Euler angles at shoulder, elbow and wrist in; those joints out.

The first sensor, on the chest, is only the reference for which way is forwards. Each of the others is read in axes
that are the wearer's own while the arm hangs, which keeps the Euler angles' singularity away from rest.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edge.body import rotations as quats
from edge.body.quaternion import FORWARD, UP
from edge.pose.frames import AT_ACCEL, AT_QUAT, AT_STATUS, RESTARTED, STEP_S
from edge.pose.limbs import Limb, all_present
from edge.samples import GRAVITY, Array

UNIT_M = 0.25  # of the network's positions, which are measured from the hanging arm's
UNIT_ACCEL = 5.0  # m/s²
# For each sensor: body acceleration, angular velocity, roll, pitch and yaw; then, for the feedback, the matrix
# that takes the wearer's axes to the sensor's.
READ, PER_SENSOR = 9, 18

_ACCEL_SHARE = 0.4  # the paper's K
_GRAVITY_MEMORY_S = 0.25
_FROM_HANGING = quats.about(FORWARD, [0, np.pi / 2, np.pi / 2])


def _roll_and_pitch(up: Array) -> Array:
    return np.stack([np.arctan2(up[..., 1], up[..., 2]), -np.arctan2(up[..., 0], np.hypot(up[..., 1], up[..., 2]))], -1)


class Codec:
    input_size = 3 * PER_SENSOR
    output_size = 9

    def __init__(self, card: Mapping[str, Any], pelvis_on: str) -> None:
        self._limb = Limb(card["sites"][-1])
        self._gravity = np.tile(GRAVITY * np.array(UP), (3, 1))
        self._before = np.tile([1.0, 0, 0, 0], (1, 3, 1))

    def _low_passed(self, accel: Array) -> Array:
        gravity = np.empty_like(accel)
        for index, sample in enumerate(accel):
            gravity[index] = self._gravity = self._gravity + (sample - self._gravity) * (STEP_S / _GRAVITY_MEMORY_S)
        return gravity

    def encode(self, frames: Array, features: Array) -> None:
        frames = self._limb.as_left(frames[:, :4])
        sensors = quats.multiply(frames[:, 1:, AT_QUAT:AT_ACCEL], _FROM_HANGING)
        accel = quats.rotate(quats.inverse(sensors), frames[:, 1:, AT_ACCEL:AT_STATUS] + GRAVITY * np.array(UP))
        gravity = self._low_passed(accel)
        before, self._before = np.concatenate([self._before, sensors[:-1]]), sensors[-1:]
        gyro = quats.to_rotvec(quats.multiply(quats.inverse(before), sensors)) / STEP_S
        gyro[frames[:, 1:, AT_STATUS].astype(int) & RESTARTED > 0] = 0

        worn = quats.multiply(quats.about(UP, -quats.facing_rad(frames[:, :1, AT_QUAT:AT_ACCEL])), sensors)
        matrix = quats.rotate(worn[:, :, None], np.eye(3))  # each row is one of the sensor's axes
        tilt = _roll_and_pitch(matrix[..., 2])
        tilt += _ACCEL_SHARE * ((_roll_and_pitch(gravity) - tilt + np.pi) % (2 * np.pi) - np.pi)
        yaw = np.arctan2(matrix[..., 0, 1:2], matrix[..., 0, :1])
        parts = [(accel - gravity) / UNIT_ACCEL, gyro / 2, tilt, yaw, matrix.reshape(-1, 3, 9)]
        features[:] = np.concatenate(parts, axis=-1).reshape(len(frames), -1)

    def decode(self, frames: Array, outputs: Array, rows: Array) -> None:
        self._limb.write(self._limb.hanging_m + UNIT_M * outputs.reshape(-1, 3, 3), all_present(frames[:, :4]), rows)
