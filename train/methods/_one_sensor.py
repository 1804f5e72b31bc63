"""The shipped models for a single sensor: Wei's task, for a wearer who moves about."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from edge.body import rotations as quats
from edge.body.quaternion import FORWARD, UP
from edge.body.skeleton import PELVIS, T8
from edge.pose.codecs.one_sensor import FACING, FEATURE_COUNT, INTERVALS, OUTPUT_COUNT, UPPER
from edge.pose.frames import AT_ACCEL, AT_QUAT
from edge.pose.limbs import DOWN, between_deg
from edge.samples import Array
from train.method import StreamingNetwork
from train.methods._limb import LimbMethod
from train.synthesis.sensors import Episode

_WIDTH = 64


class OneSensorNetwork(StreamingNetwork):
    input_size = FEATURE_COUNT
    state_size = 2 * _WIDTH

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURE_COUNT, _WIDTH)
        self.memory = nn.LSTM(_WIDTH, _WIDTH, batch_first=True)
        self.head = nn.Linear(2 * _WIDTH, _WIDTH)
        self.out = nn.Linear(_WIDTH, OUTPUT_COUNT)
        with torch.no_grad():
            self.memory.bias_hh_l0[_WIDTH : 2 * _WIDTH].uniform_(0, 4)  # forget gates from a frame to seconds long

    def forward(self, inputs: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        embedded = self.embed(inputs).relu()
        remembered, states = self.memory(embedded, [part.contiguous() for part in state[None].chunk(2, dim=-1)])
        mixed = self.head(torch.cat([remembered, embedded], dim=-1)).relu()
        with torch.autocast(inputs.device.type, enabled=False):
            return self.out(mixed.float()), torch.cat(states, dim=-1)[0]


def _angle(a: Tensor, b: Tensor) -> Tensor:
    return functional.cosine_similarity(a, b, dim=-1).clamp(-0.9995, 0.9995).acos()


def _length(vectors: Tensor) -> Tensor:
    return (vectors.square().sum(dim=-1) + 1e-5).sqrt()


class OneSensor(LimbMethod):
    codec = "one_sensor"
    lookahead_frames = 2
    window = 80
    keep_float = ("embed", "out")

    def __init__(self, site: str, **settings: object) -> None:
        self.sites = (site,)
        self.summary = (
            f"An LSTM from one {site.removeprefix('left_')} sensor to its limb, whichever way the wearer faces"
        )
        self.settings = {"batch": 48, "learning_rate": 0.006, "episode_pool": 300, "episode_reuse": 16, **settings}

    def network(self) -> StreamingNetwork:
        return OneSensorNetwork()

    def targets(self, episode: Episode) -> Array:
        """Directions in the measured segment's axes, then the elevation against the trunk, and whether to count."""
        truth, limb, slip_rad = episode.motion.rotations, self.limb, episode.fits[0].heading_rad
        slip_rad = np.interp(np.linspace(0, 1, len(truth)), np.linspace(0, 1, len(slip_rad)), slip_rad)
        to_local = quats.multiply(quats.inverse(episode.frames[:, 0, AT_QUAT:AT_ACCEL]), quats.about(UP, slip_rad))
        upper, lower = (quats.rotate(truth[:, limb.upper + part], limb.along) for part in (0, 1))
        facing = quats.rotate(quats.about(UP, quats.facing_rad(truth[:, PELVIS])), FORWARD)
        shoulder_rad = np.radians(between_deg(upper, quats.rotate(truth[:, T8], DOWN)))
        directions = [quats.rotate(to_local, direction) for direction in (upper, facing, DOWN, lower)]
        return np.column_stack([*directions, shoulder_rad, self.known(episode)])

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        upper, facing, down, lower = targets[..., :12].unflatten(-1, (4, 3)).unbind(-2)
        shoulder_rad, counted, got = targets[..., 12], targets[..., 13], outputs[..., UPPER:FACING]
        elevation = (_angle(got, down) - _angle(upper, down)).abs()
        flexion = (_angle(got, lower) - _angle(upper, lower)).abs()
        miss = functional.normalize(got, dim=-1) - upper
        # An error that wanders looks like movement.
        wandering = _length(miss[:, 8:] - miss[:, :-8]) * counted[:, 8:] * counted[:, :-8]
        with torch.no_grad():  # the hub takes the trunk to be upright, so the interval has to allow for its leaning
            errors = torch.stack([elevation.maximum((_angle(got, down) - shoulder_rad).abs()), flexion], dim=-1)
        shortfall = (errors + 0.003).log() - outputs[..., INTERVALS:]
        intervals = torch.maximum(0.9 * shortfall, -0.1 * shortfall).mean(dim=-1)
        turned = (outputs[..., FACING:INTERVALS] - facing).square().sum(dim=-1)
        each = _length(got - upper) + 0.5 * (elevation + flexion) + 0.5 * turned + 0.3 * intervals
        return (counted * each).mean() + 0.7 * wandering.mean()
