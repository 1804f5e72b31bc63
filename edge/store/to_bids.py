"""A Motion-BIDS data set: a tracking system for each sensor, one for the pose and one for the position in the home."""

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge.body.angles import ANGLES
from edge.samples import Array
from edge.store.excerpt import LEG_ANGLES, Excerpt
from edge.store.streams import IMU_COLUMNS
from edge.store.tables import decimals_for, number_lines, spreadsheet_text, write_cells
from edge.store.takes import utc_text

_TASK = "daily"
_MAX_STEP_S = 2.0  # between two rows of place in one stay
_RAW_SIGNALS = {"q": ("ORNT", "n/a"), "a": ("ACCEL", "m/s^2"), "g": ("GYRO", "rad/s"), "m": ("MAGN", "uT")}
_FRAMES = {
    "world": {
        "Description": "Right-handed, Z up; the heading of X is arbitrary. Quaternions turn local vectors into this "
        "frame. Every segment is at identity in the T-pose, facing X. Joint positions are from the pelvis.",
        "SpatialAxes": "ALS",
        "RotationRule": "right-hand",
        "RotationOrder": "n/a",
    },
    "sensor": {"Description": "The sensor's own axes. Acceleration includes gravity.", "RotationRule": "right-hand"},
    "home": {"Description": "The floor coordinates of the home's survey."},
}
_README = """# Arm use at home

{origin} Exported by homereach.

- `tracksys-pose` is estimated by a model from the worn sensors; it is not measured. `*_ci90_deg` is half the
  width of an angle's 90 % interval, and a row whose `flags` is not 0 should be doubted.
- `tracksys-beacons` is the position in the home, estimated from radio signal strength.
- Every other tracking system is one inertial sensor's raw samples. Its quaternions may have a heading of their own.
- `*_events.tsv` lists the stays in each room.

Rows are absent where there were no data: take each row's time from its `latency` channel. All files count it from the
same instant.
"""


class _Channel(NamedTuple):
    name: str
    component: str
    type: str
    tracked_point: str
    units: str
    reference_frame: str = "n/a"


_LATENCY = _Channel("latency", "n/a", "LATENCY", "n/a", "s")


def write_bids(excerpt: Excerpt, folder: Path, subject: str) -> None:
    motion = folder / f"sub-{subject}" / "motion"
    motion.mkdir(parents=True)
    stem = f"sub-{subject}_task-{_TASK}"
    written = [
        f"motion/{stem}_tracksys-{label}_motion.tsv"
        for label, channels, blocks in _tracking_systems(excerpt)
        if _write_system(motion, f"{stem}_tracksys-{label}", channels, blocks, excerpt.span_s[0])
    ]
    if not written:
        raise excerpt.nothing("pose, place or sensor samples", "--to recording writes its beacon readings")

    write_cells(motion / f"{stem}_events.tsv", ("onset", "duration", "trial_type", "room"), _stays(excerpt), "\t")
    if (motion / f"{stem}_events.tsv").exists():
        _write_json(motion / f"{stem}_events.json", {"room": {"Description": "Where the beacons place the wearer"}})
    start_unix_s = excerpt.session.start_unix_s
    began = "n/a" if start_unix_s is None else utc_text(start_unix_s + excerpt.span_s[0])
    scans = ((name, began) for name in written)
    write_cells(motion.parent / f"sub-{subject}_scans.tsv", ("filename", "acq_time"), scans, "\t")
    _describe_data_set(excerpt, folder, subject)


def _describe_data_set(excerpt: Excerpt, folder: Path, subject: str) -> None:
    """The wearer's name is left out, since a data set is made to be shared."""
    simulated = excerpt.session.info.get("simulated")
    description = {
        "Name": "Arm use at home" + (" (simulated)" if simulated else ""),
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "homereach"}],
    }
    _write_json(folder / "dataset_description.json", description)
    origin = "Simulated: no person wore these sensors." if simulated else "Recorded by sensors worn in daily life."
    (folder / "README").write_text(_README.format(origin=origin), encoding="utf-8")
    participant = (f"sub-{subject}", spreadsheet_text(excerpt.session.affected or "n/a"))
    write_cells(folder / "participants.tsv", ("participant_id", "affected_side"), iter([participant]), "\t")
    _write_json(folder / "participants.json", {"affected_side": {"Description": "The side of the weaker arm"}})


def _tracking_systems(excerpt: Excerpt) -> Iterator[tuple[str, list[_Channel], Iterator[Array]]]:
    """Each one's label, its channels after latency, and its rows with time first."""
    yield "pose", list(map(_pose_channel, excerpt.pose_columns[1:])), excerpt.pose_rows()

    for site in excerpt.session.sites:
        measured = excerpt.measured_columns(site)
        channels = [_raw_channel(site, IMU_COLUMNS[column]) for column in measured[1:]]
        yield site.replace("_", ""), channels, (block.rows[:, measured] for block in excerpt.imu(site))

    channels = [_Channel(f"{axis}_m", axis, "POS", "wearer", "m", "home") for axis in "xy"]
    channels.append(_Channel("room_confidence", "n/a", "MISC", "n/a", "n/a"))
    yield "beacons", channels, (np.column_stack([b.time_s, b.xy_m, b.confidence]) for b in excerpt.places())


def _pose_channel(name: str) -> _Channel:
    point, _, ending = name.rpartition("_")
    if name in ANGLES or name in LEG_ANGLES:
        return _Channel(name, "n/a", "JNTANG", "n/a", "deg")
    if ending == "m":
        return _Channel(name, point[-1], "POS", point[:-2], "m", "world")
    if ending.startswith("q"):
        return _Channel(name, f"quat_{ending[1]}", "ORNT", point, "n/a", "world")
    return _Channel(name, "n/a", "MISC", "n/a", "deg" if ending == "deg" else "n/a")


def _raw_channel(site: str, name: str) -> _Channel:
    signal, axis = name[0], name[1]
    kind, units = _RAW_SIGNALS[signal]
    component, frame = (f"quat_{axis}", "world") if kind == "ORNT" else (axis, "sensor")
    return _Channel(name, component, kind, site, units, frame)


def _write_system(
    folder: Path, stem: str, channels: Sequence[_Channel], blocks: Iterator[Array], onset_s: float
) -> bool:
    """Say whether there were any rows. BIDS wants them with no header."""
    if (first := next(blocks, None)) is None:
        return False
    decimals = [6, *(decimals_for(channel.name) for channel in channels)]
    steps_s = []
    with (folder / f"{stem}_motion.tsv").open("wb") as file:
        for block in chain([first], blocks):
            last_s = block[-1, 0]
            steps_s.append(_usual_step_s(block[:, 0]))
            block[:, 0] -= onset_s
            file.write(number_lines(block, decimals, "\t", "n/a"))

    channels = [_LATENCY, *channels]
    write_cells(folder / f"{stem}_channels.tsv", _Channel._fields, iter(channels), "\t")
    frames = {name: frame for name, frame in _FRAMES.items() if any(c.reference_frame == name for c in channels)}
    _write_json(folder / f"{stem}_channels.json", {"reference_frame": {"Levels": frames}})

    known_steps_s = [step_s for step_s in steps_s if step_s > 0]
    kinds = [channel.type for channel in channels]
    counts = ("ACCEL", "ANGACCEL", "GYRO", "JNTANG", "LATENCY", "MAGN", "ORNT", "POS", "VEL")
    sidecar = {
        "TaskName": _TASK,
        "TaskDescription": "Daily life at home",
        "SamplingFrequency": round(1 / float(np.median(known_steps_s)), 2) if known_steps_s else 1.0,
        "RecordingDuration": round(float(last_s - onset_s), 6),
        "MissingValues": "n/a",
        "MotionChannelCount": len(channels),
        **{f"{kind}ChannelCount": kinds.count(kind) for kind in counts},
        "MiscChannelCount": kinds.count("MISC"),
        "TrackedPointsCount": len({channel.tracked_point for channel in channels} - {"n/a"}),
    }
    _write_json(folder / f"{stem}_motion.json", sidecar)
    return True


def _usual_step_s(time_s: Array) -> float:
    """The mean time between rows, gaps aside; 0 if it cannot be told."""
    steps_s = np.diff(time_s)
    return float(steps_s[steps_s <= 1.5 * np.median(steps_s)].mean()) if len(steps_s) else 0.0


def _stays(excerpt: Excerpt) -> Iterator[tuple[str, ...]]:
    """A row of place holds until the next, unless a gap comes first."""
    rows = (row for block in excerpt.places() for row in zip(block.time_s.tolist(), block.rooms, strict=True))
    room, entered_s, last_s, step_s = "", 0.0, -np.inf, 0.0
    for time_s, next_room in chain(rows, [(np.inf, "")]):
        unbroken = time_s - last_s <= _MAX_STEP_S
        step_s = time_s - last_s if unbroken else step_s
        if next_room != room or not unbroken:
            if room:
                name = spreadsheet_text(" ".join(room.split()))  # a tab or a line break would break the table
                yield f"{entered_s - excerpt.span_s[0]:.3f}", f"{last_s + step_s - entered_s:.3f}", "room", name
            room, entered_s = next_room, time_s
        last_s = time_s


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
