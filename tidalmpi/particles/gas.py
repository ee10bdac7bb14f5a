"""A star's particles and the room that the kernels work in."""

from __future__ import annotations

import numpy as np

from tidalmpi.common.errors import EncounterError, Reason
from tidalmpi.kernels.cache import SINGLE_LANES as LANES
from tidalmpi.kernels.threads import crew_size, together
from tidalmpi.orbits.tide import NO_TIDE, TideTable
from tidalmpi.particles import state, step
from tidalmpi.particles.gravity import find_potential
from tidalmpi.particles.ordering import IMAGE, regroup
from tidalmpi.particles.tree import empty_tree, tiles
from tidalmpi.stars.gas import StellarGas

KERNELS = (regroup, step.run_cycle, find_potential)

SHORTEST_CYCLE = 1e-9
_STEPS_PER_ORDERING = 10  # of the mean leaf, at most, before the leaves have lost their shape
_LONGEST_CYCLE = 32  # of the shortest step
_MARGIN = 0.95  # so that a step need not be halved as soon as its limit falls
_MOST_NEIGHBOURS = 2**25  # in all the leaves' lists together, and 256 more for each particle


class Gas:
    """`rows` has a column for each evolved particle. All that follows depends on these alone."""

    def __init__(self, rows: np.ndarray, clock: np.ndarray, orbit: TideTable = NO_TIDE) -> None:
        self.clock, self.orbit, self.count = clock.copy(), orbit, rows.shape[1]
        self.images = int(clock["images"][0])
        self.tree = empty_tree(self.count, self.images)
        self._spare = tiles(1, len(self.tree.gas))
        self._points = np.zeros((self.count, IMAGE + 1), np.float32)
        self._space = step.Workspace.new(self.tree, 64 * self.count + 4096, crew_size())
        self[:] = rows

    @property
    def time(self) -> float:
        return float(self.clock["time"][0])

    def __getitem__(self, rows: int | slice) -> np.ndarray:
        """A copy of these rows. Each cycle puts the particles in another order."""
        values = self._leaves[rows]
        return np.array(values.reshape(*values.shape[:-2], -1)[..., : self.count])

    def __setitem__(self, rows: int | slice, values: np.ndarray) -> None:
        twins = np.minimum(np.arange(self.tree.leaves * LANES), self.count - 1)
        self._leaves[rows] = values[..., twins].reshape(*values.shape[:-1], -1, LANES)
        self._leaves[state.MASS, -1, (self.count - 1) % LANES + 1 :] = 0

    @property
    def matter(self) -> StellarGas:
        return StellarGas(int(self.clock["gas"][0]), float(self.clock["gas_scale"][0]))

    @property
    def mass(self) -> float:
        """Of all the particles, their images and the core."""
        return float(self.clock["core_mass"][0] + self.images * self[state.MASS].sum(dtype=float))

    def find_forces(self, times: int = 1) -> Gas:
        """Where the particles stand. H takes a few times to find its value, if they are new."""
        for _ in range(times):
            self.cycle(self.time)
        return self

    def copy(self) -> Gas:
        return Gas(self[:], self.clock, self.orbit)

    def cycle(self, until: float = np.inf) -> None:
        """Take one cycle, or a shorter one that ends at `until`. One of no length finds forces."""
        before, old = self.clock.copy(), self.tree.gas
        self.tree, self._spare = self.tree._replace(gas=self._spare), old
        end = min(self.time + float(before["cycle"][0]), until)
        warp = before["warp"][0] if before["stretch"] else np.eye(3)
        while True:
            together(regroup, old, self.tree, self._points, np.ascontiguousarray(warp))
            outcome = together(step.run_cycle, self.tree, self.clock, self._room, self.orbit, end)
            if outcome == step.DONE:
                break
            self.clock[:] = before
            if outcome == step.OUT_OF_ROOM:
                self._space = step.Workspace.new(
                    self.tree, 2 * len(self._space.neighbours), crew_size()
                )
            else:
                end = self.time + (end - self.time) / 4
            hopeless = outcome == step.TOO_LONG and not end - self.time > SHORTEST_CYCLE
            if hopeless or len(self._space.neighbours) > _MOST_NEIGHBOURS + 256 * self.count:
                raise EncounterError(Reason.TIME_STEP_COLLAPSED)
        self.clock["cycle"] = self._next_cycle()

    def run_to(self, moment: float) -> Gas:
        while self.time < moment:
            self.cycle(moment)
        return self

    def potential(self, members: np.ndarray) -> np.ndarray:
        """That of the chosen particles and their images, at each of them. Changes nothing."""
        scratch = self._spare
        scratch[:] = self.tree.gas
        leaves = self._as_rows(scratch)
        chosen = np.append(members, np.zeros(-self.count % LANES, bool))
        leaves[state.MASS] *= chosen.reshape(-1, LANES)
        together(find_potential, self.tree._replace(gas=scratch), self._room.room)
        return leaves[state.POTENTIAL].ravel()[: self.count].astype(float)

    def _next_cycle(self) -> float:
        """A power of two times the shortest step, so that the busiest leaves waste nothing."""
        pace = self._leaves[state.PACE].max(axis=1).astype(float)
        steps = 2.0 ** np.ceil(np.log2(pace * (_MARGIN / pace.max())))  # over the busiest leaf's
        ratio = _LONGEST_CYCLE
        while np.maximum(ratio * steps, 1).mean() > _STEPS_PER_ORDERING:
            ratio //= 2
        return float(ratio * _MARGIN / pace.max())

    @property
    def _room(self) -> step.Workspace:
        if len(self._space.room) < crew_size():
            self._space = step.Workspace.new(self.tree, len(self._space.neighbours), crew_size())
        return self._space

    @property
    def _leaves(self) -> np.ndarray:
        return self._as_rows(self.tree.gas)

    def _as_rows(self, gas: np.ndarray) -> np.ndarray:
        """A view of the evolved tiles, by row, leaf and lane."""
        return gas.reshape(-1, state.ROWS, LANES)[: self.tree.leaves, : state.SAVED_ROWS].transpose(
            1, 0, 2
        )
