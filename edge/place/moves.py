"""How the wearer gets from place to place in one tick, as a graph that the filter pushes its belief through.

An edge carries `weight × gains[kind]` of its source node's belief to its target. Edges come in groups of one kind,
and the groups in order of flow, so one pass forwards predicts and one pass backwards smooths. Only the few gains change
from tick to tick, with the gait.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from edge.place.radio_map import CELL_M, RadioMap
from edge.place.survey import STALL_S, Visit
from edge.place.ticks import TICK_S
from edge.samples import Array

STRIDE_CELLS = 2  # the furthest move along one axis in a tick
# The kinds of edge: constant; in proportion to how much the wearer walks; a move of so many cells along x, and y.
ALWAYS, WALKING, ALONG_X = 0, 1, 2
ALONG_Y = ALONG_X + 2 * STRIDE_CELLS + 1
KINDS = ALONG_Y + 2 * STRIDE_CELLS + 1

DWELL_S = 60.0  # time on one's feet in a room before leaving it, where the survey does not say
SHUFFLE_S = 5.0  # and before moving to another place in it
NO_DOOR = 0.02  # the odds of going straight to a room that is not known to adjoin
THROUGH_WALL = 0.3  # the share of a boundary between cells of two rooms that can be crossed
JUMP = 0.01  # how much of the room-to-room moves applies to cells: for stairs, and to recover when lost


class Moves(NamedTuple):
    source: Array
    target: Array
    weight: Array
    starts: Array  # where each group of edges begins, and the last one ends
    kind: Array  # of each group
    nodes: int  # the first len(map) nodes are the places before the tick, and the last len(map) those after it


def stride_gains(velocity_m_s: float, spread_m_s: float) -> tuple[float, ...]:
    """The chance of each move along one axis in a tick: two half-ticks of a cell back, none, or a cell on."""
    mean = min(max(velocity_m_s * TICK_S / CELL_M / 2, -1.0), 1.0)
    moving = min(max((spread_m_s * TICK_S / CELL_M) ** 2 / 2 + mean**2, abs(mean)), 1.0)
    back, stay, on = (moving - mean) / 2, 1 - moving, (moving + mean) / 2
    return back**2, 2 * back * stay, stay**2 + 2 * back * on, 2 * on * stay, on**2


def walked(visits: Iterable[Visit]) -> tuple[Counter[tuple[str, str]], dict[str, list[float]]]:
    """The changes of room that the survey made, and the lengths of the stays that it saw from start to end."""
    changes: Counter[tuple[str, str]] = Counter()
    stays: dict[str, list[float]] = {}
    for whole in visits:
        visit = whole.part(whole.rooms != "")
        entered = None
        for i in np.flatnonzero(visit.rooms[1:] != visit.rooms[:-1]):
            left, tick = visit.rooms[i], visit.ticks[i + 1]
            unbroken = (tick - visit.ticks[i]) * TICK_S <= STALL_S / 2
            if unbroken:
                changes[left, visit.rooms[i + 1]] += 1
                if entered is not None:
                    stays.setdefault(left, []).append((tick - entered) * TICK_S)
            entered = tick if unbroken else None
    return changes, stays


def room_changes(rooms: Sequence[str], visits: Sequence[Visit], doors: Iterable[tuple[str, str]]) -> Array:
    """[from, to]: the chance of each change of room in a tick of walking."""
    stays = walked(visits)[1]
    odds = np.zeros((len(rooms), len(rooms)))
    for a, b in doors:
        odds[rooms.index(a), rooms.index(b)] = odds[rooms.index(b), rooms.index(a)] = 1
    uncharted = ~odds.any(axis=1)
    odds[uncharted], odds[:, uncharted] = 1, 1
    odds = np.maximum(odds, NO_DOOR)
    np.fill_diagonal(odds, len(rooms) == 1)
    dwell_s = [np.exp(np.mean(np.log([DWELL_S, *stays.get(room, [])]))) for room in rooms]
    return odds / odds.sum(axis=1, keepdims=True) * TICK_S / np.clip(dwell_s, 5, 2 * DWELL_S)[:, None]


def build_moves(radio: RadioMap, changes: Array) -> Moves:
    count, room, rooms = len(radio), radio.room_index, len(changes)
    places = np.arange(count)
    edges: list[list[Array]] = []
    kinds: list[int] = []

    def connect(source: Array, target: Array, weight: Array | float, kind: int) -> None:
        columns = np.broadcast_arrays(source, target, weight)
        edges.append([column[columns[2] != 0] for column in columns])
        kinds.append(kind)

    start = 0
    if radio.placed.any():
        for axis, first_kind in enumerate((ALONG_X, ALONG_Y)):
            for cells in range(-STRIDE_CELLS, STRIDE_CELLS + 1):
                reached, passes = _stride(radio, axis, cells)
                kind = first_kind + STRIDE_CELLS + cells
                connect(start + places, start + count + reached, passes, kind)
                connect(start + places, start + count + places, 1 - passes, kind)
            start += count

    leaving, entering, after = start + count, start + count + rooms, start + count + 2 * rooms
    scale = np.where(radio.placed, JUMP, 1.0)
    rates = changes + np.diag(radio.by_room(~radio.placed) * TICK_S / SHUFFLE_S)
    origin, destination = np.indices(rates.shape).reshape(2, -1)
    connect(start + places, leaving + room, scale, WALKING)
    connect(leaving + origin, entering + destination, rates.ravel(), ALWAYS)
    connect(entering + room, after + places, radio.share, ALWAYS)
    connect(start + places, after + places, 1.0, ALWAYS)
    connect(start + places, after + places, -scale * rates.sum(axis=1)[room], WALKING)
    source, target, weight = (np.concatenate(column) for column in zip(*edges, strict=True))
    starts = np.cumsum([0, *(len(group[0]) for group in edges)])
    return Moves(source.astype(np.uint32), target.astype(np.uint32), weight, starts, np.array(kinds), after + count)


def _stride(radio: RadioMap, axis: int, cells: int) -> tuple[Array, Array]:
    """For each place, where a move of `cells` along `axis` ends, and the share of such moves that get there."""
    reached, passes = np.arange(len(radio)), np.ones(len(radio))
    placed = np.flatnonzero(radio.placed)
    grid = np.round(radio.xy_m[placed] / CELL_M).astype(int).tolist()
    own = {(x, y, radio.room[place]): place for place, (x, y) in zip(placed, grid, strict=True)}
    anyones = {(x, y): place for (x, y, _), place in own.items()}
    for place, cell in zip(placed, grid, strict=True):
        for _ in range(abs(cells)):
            cell[axis] += 1 if cells > 0 else -1
            room = radio.room[reached[place]]
            onward = own.get((cell[0], cell[1], room), anyones.get((cell[0], cell[1])))
            if onward is None:
                reached[place], passes[place] = place, 1
                break
            reached[place] = onward
            passes[place] *= 1 if radio.room[onward] == room else THROUGH_WALL
    return reached, passes
