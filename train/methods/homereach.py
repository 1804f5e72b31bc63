"""The shipped pose model: two LSTM layers over physical features, with intervals for its own errors."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from edge.body import rotations as quats
from edge.body.quaternion import FORWARD, LEFT, UP
from edge.body.skeleton import PELVIS, T8
from edge.pose.codecs.upper_body import (
    ARMS_AT,
    COLLAR,
    FOREARM,
    HAND,
    INTERVALS_AT,
    OUTPUT_COUNT,
    PER_ARM,
    TRUNK_SEGMENTS,
    UPPER_ALONG,
    UPPER_FRONT,
)
from edge.pose.features import FEATURE_COUNT
from edge.pose.frames import AT_ACCEL, AT_QUAT, AT_STATUS, PRESENT
from edge.samples import Array
from train.method import Method, StreamingNetwork
from train.synthesis.sensors import Episode
from train.synthesis.timeline import ARMS

_EMBEDDING, _HIDDEN, _LAYERS, _HEAD = 128, 176, 2, 192
_DROPOUT = 0.08

# Every output before the intervals is a 3-vector. A target row holds those, a weight for each, and then each
# forearm's direction and the pelvis's "up".
_VECTORS = INTERVALS_AT // 3
_TRUNK_WEIGHTS = (1.5, 0.5, 0.7, 1.0, 2.0, 0.6, 0.6)
_ARM_WEIGHTS = {COLLAR: 1.0, UPPER_ALONG: 6.0, UPPER_FRONT: 1.0, FOREARM: 1.5, HAND: 0.4}
_UNKNOWN_WEIGHT = 0.3  # a joint that the rig lacks is filled from its parent, which is better than nothing
_ALONG = [(ARMS_AT + arm * PER_ARM + UPPER_ALONG) // 3 for arm in range(2)]


class PoseNetwork(StreamingNetwork):
    input_size = FEATURE_COUNT
    state_size = 2 * _LAYERS * _HIDDEN

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURE_COUNT, _EMBEDDING)
        self.memory = nn.LSTM(_EMBEDDING, _HIDDEN, _LAYERS, batch_first=True)
        self.head = nn.Linear(_HIDDEN + _EMBEDDING, _HEAD)
        self.out = nn.Linear(_HEAD, OUTPUT_COUNT)
        with torch.no_grad():
            for layer in range(_LAYERS):  # start with memories from a frame to a few seconds long
                forget = torch.empty(_HIDDEN).uniform_(0, math.log(60))
                getattr(self.memory, f"bias_hh_l{layer}")[: 2 * _HIDDEN] = torch.cat([-0.5 * forget, forget])
            self.out.weight *= 0.1
            self.out.bias.zero_()
            self.out.bias[[3 * vector + 2 for vector in _ALONG]] = -1.0
            self.out.bias[INTERVALS_AT:] = -1.0

    def _thinned(self, values: Tensor) -> Tensor:
        """Dropout of the same units throughout a window, which a memory cannot average away."""
        return values * functional.dropout(torch.ones_like(values[:, :1]), _DROPOUT) if self.training else values

    def forward(self, inputs: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        embedded = functional.relu(self.embed(inputs))
        hidden, cell = state.reshape(-1, 2 * _LAYERS, _HIDDEN).transpose(0, 1).contiguous().chunk(2)
        remembered, (hidden, cell) = self.memory(self._thinned(embedded), (hidden, cell))
        mixed = functional.relu(self.head(self._thinned(torch.cat([remembered, embedded], dim=-1))))
        with torch.autocast(inputs.device.type, enabled=False):  # 16 bits would round angles to half a degree
            outputs = self.out(mixed.float())
        return outputs, torch.cat([hidden, cell]).transpose(0, 1).flatten(1)


def _length(vectors: Tensor) -> Tensor:
    return (vectors.square().sum(dim=-1) + 1e-5).sqrt()


def _angle(a: Tensor, b: Tensor) -> Tensor:
    return (a * b).sum(dim=-1).clamp(-0.9995, 0.9995).acos()


class Homereach(Method):
    summary = "Two LSTM layers over physical features of the pelvis and both wrists"
    codec = "upper_body"
    lookahead_frames = 2  # with the wait for the next sample at 25 Hz, 90 ms
    keep_float = ("embed", "out")

    def network(self) -> StreamingNetwork:
        return PoseNetwork()

    def targets(self, episode: Episode) -> Array:
        truth, measured = episode.motion.rotations, episode.frames[:, :, AT_QUAT:AT_ACCEL]
        trust = np.where(episode.motion.known, 1.0, _UNKNOWN_WEIGHT)
        present = episode.frames[:, :, AT_STATUS].astype(int) & PRESENT
        facing = quats.about(UP, -quats.facing_rad(measured[:, 0]))

        def between(a: Array, b: Array) -> Array:
            return quats.to_rotvec(quats.multiply(quats.inverse(a), b))

        vectors, weights = np.empty((len(truth), _VECTORS, 3)), np.empty((len(truth), _VECTORS))
        vectors[:, 0] = between(measured[:, 0], truth[:, PELVIS])
        vectors[:, 1:TRUNK_SEGMENTS] = between(truth[:, :1], truth[:, 1:TRUNK_SEGMENTS])
        weights[:, :TRUNK_SEGMENTS] = trust[:, :TRUNK_SEGMENTS] * _TRUNK_WEIGHTS
        forearms = []
        for arm, (upper_arm, side) in enumerate(ARMS):
            upper, forearm = quats.multiply(facing, truth[:, upper_arm]), truth[:, upper_arm + 1]
            for part, segment, vector in (
                (COLLAR, upper_arm - 1, between(truth[:, PELVIS], truth[:, upper_arm - 1])),
                (UPPER_ALONG, upper_arm, side * quats.rotate(upper, LEFT)),
                (UPPER_FRONT, upper_arm, quats.rotate(upper, FORWARD)),
                (FOREARM, upper_arm + 1, between(measured[:, 1 + arm], forearm)),
                (HAND, upper_arm + 2, between(forearm, truth[:, upper_arm + 2])),
            ):
                at = (ARMS_AT + arm * PER_ARM + part) // 3
                vectors[:, at], weights[:, at] = vector, _ARM_WEIGHTS[part] * trust[:, segment] * present[:, 1 + arm]
            forearms.append(side * quats.rotate(quats.multiply(facing, forearm), LEFT))
        up = quats.rotate(quats.inverse(truth[:, PELVIS]), UP)
        return np.hstack([vectors.reshape(len(truth), -1), weights, *forearms, up])

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        wanted, weights, forearms, up = targets.split([INTERVALS_AT, _VECTORS, 6, 3], dim=-1)
        got, wanted, forearms = (
            part.unflatten(-1, (-1, 3)) for part in (outputs[..., :INTERVALS_AT], wanted, forearms)
        )
        segments = (weights * _length(got - wanted)).sum(dim=-1).mean()

        # What the therapist reads, and how it changes: an error that wanders looks like movement.
        arms = weights[..., _ALONG].sign()
        along, true_along = functional.normalize(got[..., _ALONG, :], dim=-1), wanted[..., _ALONG, :]
        down = along.new_tensor([0.0, 0.0, -1.0])
        elevation = (_angle(along, down) - _angle(true_along, down)).abs()
        elbow = (_angle(along, forearms) - _angle(true_along, forearms)).abs()
        miss = along - true_along
        wandering = _length(miss[:, 8:] - miss[:, :-8]) * arms[:, 8:] * arms[:, :-8]
        clinical = (arms * (3.0 * elevation + 2.0 * elbow)).mean() + 4.0 * wandering.mean()
        trunk = (got - wanted)[..., 0, :] + (got - wanted)[..., T8, :]  # the pelvis's and the thorax's errors add
        jitter = (
            3.0 * _length(trunk[:, 3:] - trunk[:, :-3]).mean() + 3.0 * (_length(miss.diff(dim=1)) * arms[:, 1:]).mean()
        )

        with torch.no_grad():
            errors = torch.cat([elevation, elbow, 0.75 * _length(torch.linalg.cross(trunk, up))[..., None]], dim=-1)
        shortfall = (errors + 0.003).log() - outputs[..., INTERVALS_AT:]
        counted = torch.cat([arms, arms, torch.ones_like(arms[..., :1])], dim=-1)
        intervals = (counted * torch.maximum(0.9 * shortfall, -0.1 * shortfall)).mean()  # least at the 90th centile
        return segments + clinical + jitter + 1.5 * intervals


METHOD = Homereach()
