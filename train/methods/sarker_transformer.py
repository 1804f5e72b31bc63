"""Sarker's full Transformer. It is as wide as a pose, and writes one at a time from those before."""

import torch
from torch import Tensor, nn

from train.methods._sarker import DROPOUT, FRAMES, INPUTS, OUTPUTS, Sarker, position_codes
from train.methods._windows import WindowNetwork

_LAYERS = 4
_SIZES = {"d_model": OUTPUTS, "nhead": 4, "dim_feedforward": 2048, "dropout": DROPOUT, "batch_first": True}


class DecoderLayer(nn.TransformerDecoderLayer):
    def extend(self, so_far: Tensor, memory: Tensor) -> Tensor:
        """The output for the last frame alone: earlier ones cannot see it, so they need not be worked out again."""
        last = so_far[:, -1:]
        last = self.norm1(last + self.dropout1(self.self_attn(last, so_far, so_far, need_weights=False)[0]))
        last = self.norm2(last + self.dropout2(self.multihead_attn(last, memory, memory, need_weights=False)[0]))
        return self.norm3(last + self.dropout3(self.linear2(self.dropout(self.linear1(last).relu()))))


class Transformer(WindowNetwork):
    def __init__(self) -> None:
        super().__init__(FRAMES, INPUTS, OUTPUTS)
        self.register_buffer("positions", position_codes(OUTPUTS))
        self.embed = nn.Linear(INPUTS, OUTPUTS)
        self.encoder = nn.Sequential(*(nn.TransformerEncoderLayer(**_SIZES) for _ in range(_LAYERS)))
        self.decoder = nn.ModuleList(DecoderLayer(**_SIZES) for _ in range(_LAYERS))
        self.out = nn.Linear(OUTPUTS, OUTPUTS)
        for layer in (*self.encoder, *self.decoder):
            layer.dropout = nn.Identity()  # Vaswani has none inside the feed-forward layer, where it costs the most

    def translate(self, windows: Tensor) -> Tensor:
        memory = self.encoder(self.embed(windows) + self.positions)
        poses = [windows.new_zeros(len(windows), 1, OUTPUTS)]
        seen: list[list[Tensor]] = [[] for _ in self.decoder]
        for frame in range(FRAMES):
            last = poses[-1] + self.positions[frame]
            for layer, so_far in zip(self.decoder, seen, strict=True):
                so_far.append(last)
                last = layer.extend(torch.cat(so_far, dim=1), memory)
            poses.append(self.out(last))
        return torch.cat(poses[1:], dim=1)


METHOD = Sarker(
    Transformer,
    "Sarker's full Transformer",
    "15.7° (suit), 20.4° (DOT); 32.7° with a fixed mapping",
    # As int8, the decoder's widening layers alone move the pose by half a degree.
    ("embed", "out", *(f"decoder.{layer}.linear1" for layer in range(_LAYERS))),
)
