"""The part of a session that is being converted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from edge.body.skeleton import JOINTS, SEGMENTS, UPPER_BODY
from edge.errors import InputError
from edge.pose.limbs import Limb, limb_angles_deg
from edge.results import POSE_COLUMNS, PlaceBlock, PoseBlock
from edge.samples import IMU_WIDTH, SITE, Array, Event, ImuBlock, RssBlock
from edge.store.session import Session

Block = TypeVar("Block", ImuBlock, RssBlock, PoseBlock, PlaceBlock)

_LEG_COLUMNS = {
    *(f"{segment}_q{part}" for segment in SEGMENTS[len(UPPER_BODY) :] for part in "wxyz"),
    *(f"{joint}_{axis}_m" for joint in JOINTS[len(UPPER_BODY) :] for axis in "xyz"),
}
_LEGS = (Limb("left_ankle"), Limb("right_ankle"))
# Sessions do not hold these: they follow from the joints, whatever kind of model placed them.
LEG_ANGLES = tuple(f"{leg.side}_{name}_deg" for leg in _LEGS for name in ("thigh_elevation", "knee_flexion"))


@dataclass
class Excerpt:
    """A session's blocks in [start_s, end_s). Each pass over them is shown to `on_progress` as it goes."""

    session: Session
    start_s: float | None
    end_s: float | None
    on_progress: Callable[[float], None]

    def imu(self, site: str) -> Iterator[ImuBlock]:
        return self._watched(self.session.imu(site, self.start_s, self.end_s))

    def rss(self) -> Iterator[RssBlock]:
        return self._watched(self.session.rss(self.start_s, self.end_s))

    def poses(self, *, derive: bool = True) -> Iterator[PoseBlock]:
        return self._watched(self.session.poses(self.start_s, self.end_s, derive=derive))

    def places(self) -> Iterator[PlaceBlock]:
        return self._watched(self.session.places(self.start_s, self.end_s))

    def events(self) -> Iterator[Event]:
        return self.session.events(self.start_s, self.end_s)

    @property
    def wearing(self) -> dict[str, Any]:
        """The session's, less a stance that lies outside the range."""
        wearing = self.session.wearing
        stance = {"still_s": wearing.still_s, "still_pose": wearing.still_pose} if self._holds(wearing.still_s) else {}
        return {**stance, "pelvis_on": wearing.pelvis_on}

    def measured_columns(self, site: str) -> Array:
        """Which columns of a sensor's ImuBlock rows ever hold a number, time included."""
        measured = np.zeros(IMU_WIDTH, bool)
        for block in self.imu(site):
            measured |= np.isfinite(block.rows).any(axis=0)
        measured[SITE] = False
        return np.flatnonzero(measured)

    def _holds(self, span_s: tuple[float, float] | None) -> bool:
        """Whether all of a span is within the range. One whose time is unknown may be anywhere in the session."""
        first_s, last_s = span_s or self.session.span_s
        return (self.start_s is None or self.start_s <= first_s) and (self.end_s is None or last_s <= self.end_s)

    @cached_property
    def pose_columns(self) -> list[str]:
        """Every pose column, but the legs' only if some frame has them."""
        legs = [POSE_COLUMNS.index(name) for name in _LEG_COLUMNS]
        if any(np.isfinite(block.rows[:, legs]).any() for block in self.poses(derive=False)):
            return [*POSE_COLUMNS, *LEG_ANGLES]
        return [name for name in POSE_COLUMNS if name not in _LEG_COLUMNS]

    def pose_rows(self) -> Iterator[Array]:
        """Blocks of rows of `pose_columns`."""
        stored = [POSE_COLUMNS.index(name) for name in self.pose_columns if name not in LEG_ANGLES]
        legs = _LEGS if len(stored) < len(self.pose_columns) else ()
        for block in self.poses():
            angles_deg = [angle for leg in legs for angle in limb_angles_deg(block.positions_m[:, leg.joints])]
            yield np.column_stack([block.rows[:, stored], *angles_deg])

    def nothing(self, what: str, cure: str) -> InputError:
        within = "" if self.start_s is None and self.end_s is None else " in that time range"
        return InputError(f"{self.session.path} has no {what}{within}: {cure}.")

    @property
    def span_s(self) -> tuple[float, float]:
        first_s, last_s = self.session.span_s
        return (
            first_s if self.start_s is None else max(first_s, self.start_s),
            last_s if self.end_s is None else min(last_s, self.end_s),
        )

    def _watched(self, blocks: Iterable[Block]) -> Iterator[Block]:
        first_s, last_s = self.span_s
        for block in blocks:
            yield block
            self.on_progress((block.time_s[-1] - first_s) / max(last_s - first_s, 1e-6))
