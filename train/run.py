"""A training run's folder: its checkpoint, and all that a model card needs to say about it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch

from edge.errors import InputError
from edge.output import new_output
from train.config import Config
from train.method import Method, StreamingNetwork
from train.methods import find_method

_FORMAT_VERSION = 1


def _checkpoint(folder: Path, rank: int) -> Path:
    return folder / ("checkpoint.pt" if rank == 0 else f"checkpoint-{rank}.pt")


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path} does not exist; give a folder that `edge-train` wrote.")
    try:
        saved: dict[str, Any] = torch.load(path, map_location="cpu", weights_only=True)
        version = saved["format_version"]
    except Exception as error:  # torch raises whatever its zip and tensor readers happen to
        raise InputError(f"{path} is damaged, or is not a checkpoint; train again into a new folder.") from error
    if version > _FORMAT_VERSION:
        raise InputError(f"{path} is from a newer homereach; upgrade to read it.")
    return saved


@dataclass
class Run:
    config: Config
    data: dict[str, Any]
    command: str
    motion: Path
    network: StreamingNetwork
    step: int = 0
    cpu_s: float = 0.0
    earlier: list[dict[str, Any]] = field(default_factory=list)  # the runs that its first weights came from

    @property
    def method(self) -> Method:
        return find_method(self.config.method)

    @classmethod
    def load(cls, folder: Path) -> "Run":
        saved = _read(_checkpoint(folder, 0))
        config = Config(**saved["config"])
        network = find_method(config.method).network()
        network.load_state_dict(saved["weights"])
        return cls(
            config,
            saved["data"],
            saved["command"],
            Path(saved["motion"]),
            network.eval(),
            saved["step"],
            saved["cpu_s"],
            saved.get("earlier", []),
        )

    def start_from(self, folder: Path) -> None:
        """Take another run's weights, and with them the credit that its data is owed."""
        other = Run.load(folder)
        if other.config.method != self.config.method:
            raise InputError(f"{folder} trained {other.config.method}; give that as --method, or another --start-from.")
        self.network.load_state_dict(other.network.state_dict())
        self.data["credits"] = sorted({*self.data["credits"], *other.data["credits"]})
        self.earlier = [*other.earlier, {"command": other.command, "steps": other.step, "cpu_s": round(other.cpu_s)}]

    def resume(self, folder: Path, rank: int, processes: int) -> dict[str, Any] | None:
        """Take up the checkpoint in `folder`, if there is one, and return the loop's own state from it."""
        if not _checkpoint(folder, rank).exists():
            return None
        saved = _read(_checkpoint(folder, rank))
        begun = Config(**saved["config"]), saved["data"], saved.get("earlier", []), saved["processes"]
        if begun != (self.config, self.data, self.earlier, processes):
            raise InputError(
                f"{folder} holds a run with other settings, data or processes. "
                f"Repeat `{saved['command']}` to resume it, or choose another --out."
            )
        self.network.load_state_dict(saved["weights"])
        self.step, self.cpu_s = saved["step"], saved["cpu_s"]
        loop: dict[str, Any] = saved["loop"]
        return loop

    def save(self, folder: Path, rank: int, processes: int, loop: dict[str, Any]) -> None:
        saved = {
            "format_version": _FORMAT_VERSION, "config": self.config.model_dump(), "data": self.data,
            "command": self.command, "weights": self.network.state_dict(), "step": self.step, "cpu_s": self.cpu_s,
            "motion": str(self.motion.resolve()), "earlier": self.earlier, "processes": processes, "loop": loop,
        }  # fmt: skip
        with new_output(_checkpoint(folder, rank), replace=True) as draft:
            torch.save(saved, draft)
