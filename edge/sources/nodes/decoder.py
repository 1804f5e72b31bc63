"""Serial bytes from the master to sample blocks and events."""

from typing import Any

import numpy as np

from edge.samples import IMU_WIDTH, SITES, Event, ImuBlock, Input
from edge.sources.nodes import parsing, protocol
from edge.sources.nodes.health import Health
from edge.sources.nodes.parsing import HEADER_BYTES, NEED_MORE, ROWS, SAMPLE_BYTES, parse
from edge.sources.nodes.protocol import Kind

# How long a silent node may hold the others up: what it buffers at the usual rate, and time to send that.
LATE_SAMPLES_S = protocol.BUFFERED_SAMPLES / protocol.DEFAULT_RATE_HZ + 0.5
_AHEAD_S = 0.1
_RESTARTS = {restart.value: restart.name.lower() for restart in protocol.Restart}


class Decoder:
    """Takes the stream in pieces of any size. Damaged frames are skipped and counted.

    Time is the master's uptime in seconds. It carries on from where it was when the master restarts.
    """

    def __init__(self) -> None:
        self._state = parsing.new_state()
        self._rows = np.full((64, IMU_WIDTH), np.nan)  # the magnetometer's columns stay so
        self._kept = b""
        self._health = Health()

    def feed(self, data: bytes, arrived_s: float | None = None) -> list[Input]:
        """The events in `data`, then one block of all its samples.

        With `arrived_s`, the caller's own time, the master's clock is set to that when first heard and on restarts.
        """
        data, self._kept = self._kept + data, b""
        if len(data) > SAMPLE_BYTES * len(self._rows):
            self._rows = np.full((len(data) // SAMPLE_BYTES + 1, IMU_WIDTH), np.nan)
        self._state[ROWS] = 0
        found: list[Input] = []
        reason, at, count = parse(data, 0, True, self._state, self._rows)
        while reason != NEED_MORE:
            end = at + HEADER_BYTES + data[at + parsing.LENGTH_AT]
            payload = data[at + HEADER_BYTES : end]
            if reason == parsing.OTHER_FRAME:
                found += self._read_report(data[at + parsing.KIND_AT], payload)
                at = end + protocol.CRC_BYTES
            else:
                found += self._prepare_for(reason, protocol.unpack(protocol.HEADER, data, at), payload, arrived_s)
            reason, at, count = parse(data, at, reason != parsing.NEW_HEADING, self._state, self._rows)
        self._kept = data[at:]
        if count:
            found.append(ImuBlock(self._rows[:count].copy()))
        return found

    def shift(self, by_s: float) -> None:
        """Move the clock of everything still to come."""
        self._state[parsing.OFFSET_US] += round(by_s * 1e6)

    @property
    def now_s(self) -> float | None:
        """When the latest frame was sent, or None before the first."""
        if self._state.item(parsing.BOOT) == parsing.UNKNOWN:
            return None
        return (self._state.item(parsing.UPTIME_US) + self._state.item(parsing.OFFSET_US)) * 1e-6

    @property
    def settled_s(self) -> float | None:
        """No sample earlier than this is still to come from a node's buffer."""
        if (now_s := self.now_s) is None:
            return None
        oldest_s = now_s - LATE_SAMPLES_S
        recent_us = [time_us for time_us in self._of_each_site(parsing.LATEST_US) if time_us > oldest_s * 1e6]
        return min(recent_us) * 1e-6 if recent_us else oldest_s

    @property
    def nodes(self) -> dict[str, dict[str, Any]]:
        """Each site's latest report, as in a `node_health` event."""
        return self._health.nodes

    @property
    def master(self) -> dict[str, Any]:
        """The master's latest report, as in a `master_health` event."""
        return self._health.master

    @property
    def counters(self) -> dict[str, int]:
        """What has gone missing so far."""
        return {
            "skipped_bytes": self._state.item(parsing.SKIPPED_BYTES),
            "bad_frames": self._state.item(parsing.BAD_FRAMES),
            "lost_frames": self._state.item(parsing.LOST_FRAMES),
            "lost_samples": sum(self._of_each_site(parsing.LOST_SAMPLES)),
        }

    def _of_each_site(self, field: int) -> list[int]:
        return self._state[parsing.PER_SITE + field :: parsing.SITE_WIDTH].tolist()

    def _prepare_for(self, reason: int, header: dict[str, Any], payload: bytes, arrived_s: float | None) -> list[Event]:
        protocol.check_version(header["version"])
        if reason == parsing.NEW_BOOT:
            return self._follow_new_boot(header, arrived_s)
        if reason == parsing.NEW_HEADING:
            return self._heading_resets(header, payload)
        self._bridge_gap(header, arrived_s)
        return []

    def _follow_new_boot(self, header: dict[str, Any], arrived_s: float | None) -> list[Event]:
        before_s, uptime_us = self.now_s, header["uptime_us"] % 2**48
        if arrived_s is None:
            started_s = before_s or 0.0
        else:
            started_s = arrived_s - uptime_us * 1e-6
            if before_s is not None:
                started_s = max(started_s, before_s - uptime_us * 1e-6)
        self._state[parsing.BOOT], self._state[parsing.NEXT_FRAME] = header["boot"], header["sequence"]
        self._state[parsing.OFFSET_US], self._state[parsing.UPTIME_US] = round(started_s * 1e6), uptime_us
        if before_s is None:
            return []
        time_s = started_s + uptime_us * 1e-6
        events = [Event(time_s, "master_restarted", "master", "The radio master restarted.")]
        for site, report in list(self.nodes.items()):
            events += self._health.of_node(time_s, site, {**report, "linked": False})
        return events

    def _bridge_gap(self, header: dict[str, Any], arrived_s: float | None) -> None:
        self._state[parsing.LOST_FRAMES] += (header["sequence"] - self._state[parsing.NEXT_FRAME]) % 2**16
        self._state[parsing.NEXT_FRAME] = header["sequence"]
        # A frame from the future: the one before was left over from an earlier opening of the port, or the host slept.
        gap_s = (header["uptime_us"] % 2**48 - int(self._state[parsing.UPTIME_US])) * 1e-6
        if arrived_s is not None and (ahead_s := (self.now_s or 0.0) + gap_s - arrived_s) > _AHEAD_S:
            self.shift(-max(0.0, min(ahead_s, gap_s)))

    def _heading_resets(self, header: dict[str, Any], payload: bytes) -> list[Event]:
        batch = protocol.unpack(protocol.BATCH, payload)
        samples = np.frombuffer(payload, protocol.SAMPLE, offset=protocol.BATCH.itemsize)
        code, uptime_us = batch["site"], header["uptime_us"] % 2**48
        before = self._of_each_site(parsing.NODE_BOOT)[code], self._of_each_site(parsing.HEADING)[code]
        events = []
        for time_us, heading in zip(samples["time_us"].tolist(), samples["heading"].tolist(), strict=True):
            if before[0] != parsing.UNKNOWN and before != (batch["boot"], heading):
                age_us = (uptime_us - time_us + 2**31) % 2**32 - 2**31
                time_s = (uptime_us - age_us + int(self._state[parsing.OFFSET_US])) * 1e-6
                message = f"The {SITES[code].replace('_', ' ')} sensor restarted; its heading may have jumped."
                events.append(Event(time_s, "heading_reset", SITES[code], message))
            before = batch["boot"], heading
        return events

    def _read_report(self, kind: int, payload: bytes) -> list[Event]:
        time_s = self.now_s or 0.0
        if kind == Kind.MASTER and len(payload) >= protocol.MASTER.itemsize:
            report = protocol.unpack(protocol.MASTER, payload)
            report["kit"], report["channels"] = f"{report['kit']:08x}", report["channels"].bit_count()
            return self._health.of_master(time_s, _readable(report | self.counters))
        if kind == Kind.NODE and len(payload) >= protocol.NODE.itemsize and payload[0] < len(SITES):
            report = protocol.unpack(protocol.NODE, payload)
            code = report.pop("site")
            report["lost_samples"] = self._state.item(
                parsing.PER_SITE + code * parsing.SITE_WIDTH + parsing.LOST_SAMPLES
            )
            for flag in ("linked", "charging", "sensing"):
                report[flag] = bool(report[flag])
            return self._health.of_node(time_s, SITES[code], _readable(report))
        return []


def _readable(report: dict[str, Any]) -> dict[str, Any]:
    report["device"], report["restart"] = f"{report['device']:016X}", _RESTARTS.get(report["restart"], "unknown")
    return report
