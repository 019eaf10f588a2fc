"""Joins the pins of each node by wires along the grid. Two nodes meet only where straight wires cross."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from spicebridge.devices.functions import GROUND
from spicebridge.report.schematic.placing import Placed, Point

Wiring = dict[Point, set[Point]]  # each point of a node's wires, with its neighbours along them

_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))
_BEND, _CROSSING, _MARGIN = 3, 4, 4


def route(parts: Sequence[Placed]) -> dict[str, Wiring] | None:
    """None where a node cannot be joined. Ground is not wired: each of its pins gets the symbol."""
    pins: dict[str, list[Point]] = defaultdict(list)
    walls = {point for part in parts for point in part.area}
    owners: dict[Point, str] = {}
    for part in parts:
        for node, (x, y) in zip(part.element.nodes, part.pins, strict=False):
            pins[node].append((x, y))
            dx, dy = x - part.middle[0], y - part.middle[1]
            outward = (x + dx // 2, y) if abs(dx) > abs(dy) else (x, y + dy // 2)
            owners |= dict.fromkeys([(x, y), (x, y - 1) if node == GROUND else outward], node)
    xs, ys = zip(*owners, strict=True)
    across, up = (range(min(values) - _MARGIN, max(values) + _MARGIN + 1) for values in (xs, ys))
    free = {(x, y) for x in across for y in up} - walls
    wirings: dict[str, Wiring] = {}
    for node in sorted(pins.keys() - {GROUND}, key=lambda node: (_extent(pins[node]), node)):
        taken = {point: ends for wiring in wirings.values() for point, ends in wiring.items()}
        allowed = free - {point for point, owner in owners.items() if owner != node}
        waiting = sorted(pins[node], key=lambda point: (-point[1], point[0]))
        wiring: Wiring = {waiting.pop(0): set()}
        wirings[node] = wiring
        while waiting := [point for point in waiting if point not in wiring]:
            if not (path := _shortest([p for p in wiring if p not in taken], set(waiting), allowed, taken)):
                return None
            for first, second in pairwise(path):
                wiring.setdefault(first, set()).add(second)
                wiring.setdefault(second, set()).add(first)
    return wirings


def segments(wiring: Wiring, pins: set[Point]) -> Iterator[tuple[Point, Point]]:
    """Straight wires, each of which ends at a pin, a corner or a junction."""
    stops = {point for point, ends in wiring.items() if point in pins or not _is_straight(point, ends)}
    for start in sorted(stops):
        for dx, dy in ((1, 0), (0, 1)):
            end = (start[0] + dx, start[1] + dy)
            if end in wiring[start]:
                while end not in stops:
                    end = (end[0] + dx, end[1] + dy)
                yield start, end


def _extent(points: list[Point]) -> int:
    return sum(max(values) - min(values) for values in zip(*points, strict=True))


def _is_straight(point: Point, ends: set[Point]) -> bool:
    return len(ends) == 2 and {(2 * point[0] - x, 2 * point[1] - y) for x, y in ends} == ends


def _shortest(starts: list[Point], goals: set[Point], allowed: set[Point], taken: Wiring) -> list[Point]:
    """Dijkstra's search over points and headings."""
    queue: list[tuple[int, Point, Point, tuple[Point, ...]]] = [
        (0, start, (0, 0), (start,)) for start in sorted(starts)
    ]
    seen = set()
    while queue:
        cost, point, heading, path = heapq.heappop(queue)
        if point in goals:
            return list(path)
        if (point, heading) in seen:
            continue
        seen.add((point, heading))
        for step in (heading,) if point in taken else _STEPS:
            ahead = (point[0] + step[0], point[1] + step[1])
            crosses = ahead in taken
            if ahead in allowed and (
                not crosses or (_is_straight(ahead, taken[ahead]) and point not in taken[ahead])
            ):
                extra = 1 + _BEND * (heading not in (step, (0, 0))) + _CROSSING * crosses
                heapq.heappush(queue, (cost + extra, ahead, step, (*path, ahead)))
    return []
