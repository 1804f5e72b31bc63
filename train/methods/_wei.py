"""Wei et al. (2021): a GRU of 36 units whose first state is learnt from the joints' positions and velocities."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from edge.body import rotations as quats
from edge.body.quaternion import UP
from edge.pose.codecs.wei import UNIT_M, Codec
from edge.pose.frames import AT_ACCEL, AT_QUAT, AT_STATUS
from edge.results import POSE_RATE_HZ
from edge.samples import Array
from train.evaluation.limbs import true_joints_m, unturned
from train.method import StreamingNetwork
from train.methods._limb import LimbMethod
from train.synthesis.sensors import Episode, worn_episode
from train.synthesis.timeline import Motion

_UNITS = 36
_STANCE_HEADING_RAD = np.radians(8)  # a hanging limb tells the way the wearer faces only so well


class WeiNetwork(StreamingNetwork):
    input_size = Codec.input_size
    state_size = _UNITS

    def __init__(self, hanging: Array) -> None:
        super().__init__()
        self.start = nn.Linear(12, _UNITS)
        self.memory = nn.GRU(self.input_size, _UNITS, batch_first=True)
        self.out = nn.Linear(_UNITS, Codec.output_size)
        self._at_rest = torch.tensor([[*hanging, *[0.0] * 6]], dtype=torch.float32)
        with torch.no_grad():
            self.out.bias[:] = self._at_rest[0, :6]

    def initial_state(self) -> Tensor:
        return self.start(self._at_rest)

    def forward(self, inputs: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """In training, the true joints follow the inputs, and each window starts from them and not from `state`."""
        if inputs.shape[-1] > self.input_size:
            inputs, state = inputs[..., : self.input_size], self.start(inputs[:, 0, self.input_size :])
        remembered, state = self.memory(inputs, state[None])
        return self.out(remembered), state[0]


class Wei(LimbMethod):
    codec = "wei"
    turning = False
    window = 160

    def __init__(self, site: str, published: str, **settings: object) -> None:
        self.sites, self.published = (site,), published
        self.summary = f"Wei's GRU from one {site.removeprefix('left_')} sensor to its limb, with the trunk still"
        self.settings = {
            "batch": 48, "learning_rate": 0.02, "weight_decay": 0.0, "bfloat16": False, "episode_pool": 400,
            "episode_reuse": 24, **settings,
        }  # fmt: skip

    def network(self) -> StreamingNetwork:
        return WeiNetwork(self.limb.hanging_m[1:].ravel() / UNIT_M)

    def episode(self, rng: np.random.Generator, motion: Motion) -> Episode:
        episode = worn_episode(rng, unturned(motion), self.sites, faults=False)
        frames, turn = episode.frames.copy(), quats.about(UP, rng.normal(0, _STANCE_HEADING_RAD))
        frames[..., AT_QUAT:AT_ACCEL] = quats.multiply(turn, frames[..., AT_QUAT:AT_ACCEL])
        frames[..., AT_ACCEL:AT_STATUS] = quats.rotate(turn, frames[..., AT_ACCEL:AT_STATUS])
        return replace(episode, frames=frames)

    def targets(self, episode: Episode) -> Array:
        joints_m = true_joints_m(self.limb, episode.motion.rotations)
        return np.hstack([(joints_m[:, 1:] - joints_m[:, :1]).reshape(-1, 6) / UNIT_M, self.known(episode)])

    def examples(self, rng: np.random.Generator, motion: Motion) -> tuple[Array, Array]:
        inputs, targets = super().examples(rng, motion)
        positions = targets[:, :6]
        return np.hstack([inputs, positions, np.gradient(positions, axis=0) * POSE_RATE_HZ / 4]), targets

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return (targets[..., 6:] * (outputs - targets[..., :6]).square()).mean()
