"""Turn the series into paths on a grid, or into a list of jumps."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event, Lock
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from levycore.compat.simulations import marks_state
from levycore.extras import plots
from levycore.model.numerics import Array, Seed, require_count
from levycore.model.processes.memory import require_feasible
from levycore.model.processes.series import Series, Truncation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Terms drawn at once: few enough to stay in cache, enough to hide Python's overhead.
BLOCK = 2**17
# A cell is one step of one path. It counts as at least this many terms, which bounds a tile's size.
LEAST_TERMS_A_CELL = 2
# Rounding must not add a round to a tile that holds just one block.
ROUNDING = 1e-9
BLOCKS_OF_HEAP = 16
# Room for any Poisson count that can occur in practice: its mean, these standard deviations, and a
# few more.
SPARE_DEVIATIONS = 12
SPARE_JUMPS = 50


def matrix_root(covariance: Array) -> Array:
    """A square root R of the covariance, RRᵀ = covariance, which may be singular.

    Its columns rise in length.
    """
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 0))


def nearest_correlations(matrix: Array) -> Array:
    """A valid correlation matrix near this one, by dropping its negative eigenvalues.

    Pairs that are solved apart may not make one.
    """
    bounded = np.clip(matrix, -1, 1)
    np.fill_diagonal(bounded, 1.0)
    values, axes = np.linalg.eigh(bounded)
    semidefinite = (axes * np.maximum(values, 0)) @ axes.T
    scales = np.sqrt(np.diag(semidefinite))
    return np.clip((semidefinite + semidefinite.T) / 2 / np.outer(scales, scales), -1, 1)


@dataclass(frozen=True)
class Marks:
    """The Brownian motions that run on the clock. Their increments are the marks of its jumps.

    Attributes:
        mu, sigma, location, correlations: As in `TimeChangedBrownian`.
        steady_overlap: How much of the clocks' drift each two motions share, for a unit of time.
    """

    mu: Array
    sigma: Array
    location: Array
    correlations: Array
    steady_overlap: Array

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(marks_state(state))

    @cached_property
    def correlated(self) -> bool:
        return bool(np.triu(self.correlations, 1).any())

    @cached_property
    def of_a_pair(self) -> bool:
        """Whether there are two correlated motions, which need only one draw for each interval."""
        return self.correlated and self.mu.size == 2

    @cached_property
    def of_many(self) -> bool:
        """Whether there are three correlated motions or more, which need a draw for each jump."""
        return self.correlated and self.mu.size > 2

    @cached_property
    def _root_at_jumps(self) -> Array:
        return matrix_root(self.correlations)

    @cached_property
    def _root_on_drift(self) -> Array:
        return matrix_root(self.correlations * self.steady_overlap)

    def on_jumps(self, sizes: Array, rng: np.random.Generator) -> Array:
        """W's increments at jumps of the last components. Both are (components, jumps)."""
        components, jumps = sizes.shape
        normals = rng.standard_normal((self.mu.size, jumps))
        return np.sqrt(sizes) * (self._root_at_jumps[-components:] @ normals)

    def on_drift(self, cells: int, width: float, rng: np.random.Generator) -> Array:
        """W's increments on the clock's drift, in intervals of this width: (components, cells)."""
        normals = rng.standard_normal((self.mu.size, cells))
        return np.sqrt(width) * self._root_on_drift @ normals


@dataclass(frozen=True, eq=False)
class _Sample:
    times: Array
    clock: Array
    values: Array
    truncation: Truncation
    _marks: Marks | None

    @property
    def brownian(self) -> Array:
        """The subordinated Brownian motion Z = W(T), so that X = location·t + μT + σZ.

        It is the paper's series. A jump has no part of the location.
        """
        if self._marks is None:
            raise AttributeError(
                "a bare clock has no Brownian part W(T), nor has a LevyProcess, and a sum has one "
                "only if its terms have the same mu and sigma; simulate a TimeChangedBrownian"
            )
        from_location = np.outer(self.times, self._marks.location) if isinstance(self, Paths) else 0
        return (self.values - from_location - self._marks.mu * self.clock) / self._marks.sigma

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `values` against time on the matplotlib axes `ax`, or on new ones.

        Of many paths, the first ten are drawn. Jumps are drawn as their running sum. Returns the
        axes.
        """
        draw = plots().plot_jumps if isinstance(self, Jumps) else plots().plot_paths
        symbol = "T" if self.values is self.clock else "X"
        return draw(self.times, self.values, symbol, ax)


class Paths(_Sample):
    """Paths on a grid, as `simulate` returns them.

    Attributes:
        times: The grid, from 0 to the horizon, in the unit of the margins' rates.
        clock: T, as (paths, steps + 1, components). A `LevyProcess` has none, and gives NaN.
        values: X, in the same shape. For a bare clock, it is `clock`.
        truncation: What the simulation leaves out.

    Example:
        >>> clock = lc.Subordinator([lc.GammaProcess(5.0, 5.0)] * 2, lc.Clayton(2.0))
        >>> clock.simulate(horizon=1.0, steps=13, paths=100, rng=1).values.shape
        (100, 14, 2)
    """


class Jumps(_Sample):
    """One path's jumps, as `simulate_jumps` returns them.

    A component that does not take part in a jump has 0. What drifts between jumps is not listed.

    Attributes:
        times: When the jumps come, in increasing order, in the unit of the margins' rates.
        clock: Their sizes in T, as (jumps, components). A `LevyProcess` gives NaN.
        values: Their sizes in X. For a bare clock, it is `clock`.
        truncation: What the simulation leaves out.

    Example:
        >>> margin = lc.CompoundPoisson(10.0, lc.Exponential(1.0))
        >>> clock = lc.Subordinator([margin, margin], lc.Independence())
        >>> jumps = clock.simulate_jumps(horizon=5.0, rng=1)
        >>> int(jumps.clock.all(axis=1).sum())
        0
    """


class _Increments(NamedTuple):
    """The clock's increments in some intervals or at some jumps, from which X's are drawn.

    Attributes:
        clock: Each component's increments of T, or for a `LevyProcess` of X itself.
        overlap: For a correlated pair only, the clock time that its motions share: Σ √(xy) over
            the jumps (x, y), and the drifts' part.
        brownian: For more correlated components only, the increments of W(T), with a row for each.
    """

    clock: list[Array]
    overlap: Array | None
    brownian: Array | None


def _increments_in_cells(
    series: Series,
    marks: Marks | None,
    cells: int,
    width: float,
    rng: np.random.Generator,
    stop: Event,
) -> _Increments:
    """Draw the jumps of `cells` intervals of this width, and add them up in each."""
    clock = [np.full(cells, drift * width) for drift in series.drift]
    overlap = np.zeros(cells) if marks and marks.of_a_pair else None
    brownian = marks.on_drift(cells, width, rng) if marks and marks.of_many else None
    # Poisson streams add up, so a crowded cell is filled in several rounds of bounded size.
    rounds = max(1, math.ceil(series.term_rate * cells * width / BLOCK - ROUNDING))
    for _ in range(rounds):
        if stop.is_set():
            break
        for leader, sizes in series.draw(cells * width / rounds, rng):
            cell = rng.integers(cells, size=sizes[0].size)
            for total, size in zip(clock[leader:], sizes):
                total += np.bincount(cell, size, cells)
            # The first pass holds all of a pair's common jumps.
            if overlap is not None and leader == 0:
                overlap += np.bincount(cell, np.sqrt(sizes[0] * sizes[1]), cells)
            if marks and brownian is not None:
                at_jumps = marks.on_jumps(np.array(sizes), rng)
                brownian[leader:] += [np.bincount(cell, row, cells) for row in at_jumps]
    if marks and overlap is not None:
        overlap += marks.steady_overlap[0, 1] * width
    return _Increments(clock, overlap, brownian)


def _increments_at_jumps(marks: Marks, sizes: Array, rng: np.random.Generator) -> _Increments:
    """The increments at individual jumps, whose sizes are (components, jumps)."""
    overlap = np.sqrt(sizes[0] * sizes[1]) if marks.of_a_pair else None
    brownian = marks.on_jumps(sizes, rng) if marks.of_many else None
    return _Increments(list(sizes), overlap, brownian)


def _increments_of_x(
    marks: Marks, increments: _Increments, rng: np.random.Generator
) -> list[Array]:
    """Each component's increments of μT + σW(T).

    Given the clock, W's increments in an interval add up to one normal draw with the variance ΔT.
    A pair's two draws have the correlation ρ·overlap/√(ΔT₁·ΔT₂).
    """
    clock = increments.clock
    if increments.brownian is not None:
        return list(marks.mu[:, None] * clock + marks.sigma[:, None] * increments.brownian)
    moves = [rng.standard_normal(elapsed.size) for elapsed in clock]
    roots = [np.sqrt(elapsed) for elapsed in clock]
    if increments.overlap is not None:
        most_overlap = roots[0] * roots[1]
        share = np.minimum(increments.overlap / np.where(most_overlap > 0, most_overlap, 1), 1)
        correlation = marks.correlations[0, 1] * share
        moves[1] = correlation * moves[0] + np.sqrt(1 - correlation**2) * moves[1]
    # The draws become the moves in place.
    for move, root, elapsed, mu, sigma in zip(moves, roots, clock, marks.mu, marks.sigma):
        move *= root
        move *= sigma
        if mu:
            move += mu * elapsed
    return moves


def _fill_in_threads(fill: Callable[[int], None], tiles: int, workers: int, stop: Event) -> None:
    """Fill every tile.

    Each thread takes the next one when it is free, so a slower core holds nothing up.
    """
    waiting = iter(range(tiles))
    turn = Lock()

    def work() -> None:
        while not stop.is_set():
            with turn:
                tile = next(waiting, None)
            if tile is None:
                return
            fill(tile)

    if workers == 1:
        work()
        return
    with ThreadPoolExecutor(workers) as pool:
        try:
            for done in as_completed([pool.submit(work) for _ in range(workers)]):
                done.result()
        finally:
            # After Ctrl-C or an error, leaving the pool would wait for all the remaining tiles.
            stop.set()


@dataclass(frozen=True)
class _Tiling:
    """The array of paths × steps, cut into tiles that each hold about one block of terms."""

    paths_a_tile: int
    steps_a_tile: int
    tiles_a_path: int
    tiles: int

    @classmethod
    def of(cls, paths: int, steps: int, terms_a_cell: float) -> "_Tiling":
        cells_a_tile = max(1, int(BLOCK / max(terms_a_cell, LEAST_TERMS_A_CELL)))
        paths_a_tile = max(1, cells_a_tile // steps)
        steps_a_tile = min(steps, cells_a_tile)
        tiles_a_path = math.ceil(steps / steps_a_tile)
        tiles = tiles_a_path * math.ceil(paths / paths_a_tile)
        return cls(paths_a_tile, steps_a_tile, tiles_a_path, tiles)

    def view(self, output: Array, tile: int) -> Array:
        """A tile's part of an array of paths, whose column 0 is the start and in no tile."""
        down, across = divmod(tile, self.tiles_a_path)
        path = down * self.paths_a_tile
        step = 1 + across * self.steps_a_tile
        return output[path : path + self.paths_a_tile, step : step + self.steps_a_tile]

    def join(self, output: Array) -> None:
        """Make each tile's running sum, which began at 0, start where the one before it ends."""
        for step in range(1 + self.steps_a_tile, output.shape[1], self.steps_a_tile):
            output[:, step : step + self.steps_a_tile] += output[:, step - 1 : step].copy()


def _write_running_sums(increments: list[Array], view: Array) -> None:
    for component, own in enumerate(increments):
        if view.shape[1] == 1:
            # numpy is slow to sum many rows of one number.
            view[:, 0, component] = own
        else:
            np.cumsum(own.reshape(view.shape[:2]), axis=1, out=view[:, :, component])


def simulate_grid(
    series: Series,
    marks: Marks | None,
    horizon: float,
    steps: int,
    paths: int,
    rng: Seed,
    threads: int,
    diffusion: Array | None = None,
) -> Paths:
    """Simulate paths on equal steps, in tiles that each have their own random stream.

    A process without `marks` may have a Brownian part in calendar time. `diffusion` is then its
    covariance matrix for a unit of time.
    """
    steps = require_count("steps", steps)
    paths = require_count("paths", paths)
    shape = (paths, steps + 1, series.drift.size)
    outputs = 2 if marks else 1
    numbers = math.prod(shape) * outputs + steps
    require_feasible(output_bytes=8.0 * numbers, terms=series.term_rate * horizon * paths)
    clock = np.zeros(shape)
    values = np.zeros(shape) if marks else clock
    width = horizon / steps
    tiling = _Tiling.of(paths, steps, series.term_rate * width)
    workers = min(require_count("threads", threads), tiling.tiles)
    entropy = np.random.default_rng(rng).integers(2**63, size=2).tolist()
    root = None if diffusion is None else matrix_root(width * diffusion)
    stop = Event()

    # Freeing one large array makes glibc keep its heap, instead of returning it after every tile.
    np.empty(BLOCKS_OF_HEAP * BLOCK)

    def fill(tile: int) -> None:
        # A stream for each tile makes the result the same on any number of threads.
        seed = np.random.SeedSequence(entropy, spawn_key=(tile,))
        stream = np.random.Generator(np.random.SFC64(seed))
        clock_view = tiling.view(clock, tile)
        cells = math.prod(clock_view.shape[:2])
        increments = _increments_in_cells(series, marks, cells, width, stream, stop)
        if root is not None:
            noises = root @ stream.standard_normal((len(root), cells))
            for total, noise in zip(increments.clock, noises):
                total += noise
        _write_running_sums(increments.clock, clock_view)
        if marks:
            _write_running_sums(
                _increments_of_x(marks, increments, stream), tiling.view(values, tile)
            )

    _fill_in_threads(fill, tiling.tiles, workers, stop)
    times = np.linspace(0, horizon, steps + 1)
    tiling.join(clock)
    if marks:
        tiling.join(values)
        if marks.location.any():
            values += np.outer(times, marks.location)
    return Paths(times, clock, values, series.truncation, marks)


def _shuffled_sizes(series: Series, duration: float, rng: np.random.Generator) -> Array:
    """The jumps of all passes in this time, as (jumps, components), in a random order."""
    passes = []
    for leader, from_leader_on in series.draw(duration, rng):
        before_leader = np.zeros((from_leader_on[0].size, leader))
        passes.append(np.column_stack([before_leader, *from_leader_on]))
    sizes = np.vstack(passes)
    return rng.permutation(sizes[sizes.any(axis=1)])


def simulate_jumps(series: Series, marks: Marks | None, horizon: float, rng: Seed) -> Jumps:
    """Simulate the jumps of one path, in spans of time that each hold about one block."""
    components = series.drift.size
    terms = series.term_rate * horizon
    outputs = 2 if marks else 1
    require_feasible(output_bytes=8.0 * terms * (1 + components * outputs), terms=terms)
    stream = np.random.default_rng(rng)
    spans = math.ceil(terms / BLOCK)
    # The unused end is never touched.
    room = int(terms + SPARE_DEVIATIONS * math.sqrt(terms) + SPARE_JUMPS)
    times = np.empty(room)
    clock = np.empty((room, components))
    values = np.empty((room, components)) if marks else clock
    filled = 0
    for span in range(spans):
        sizes = _shuffled_sizes(series, horizon / spans, stream)
        rows = slice(filled, filled + len(sizes))
        filled += len(sizes)
        times[rows] = (span + np.sort(stream.random(len(sizes)))) * horizon / spans
        clock[rows] = sizes
        if marks:
            increments = _increments_at_jumps(marks, sizes.T, stream)
            values[rows] = np.column_stack(_increments_of_x(marks, increments, stream))
    return Jumps(times[:filled], clock[:filled], values[:filled], series.truncation, marks)


def _marks_of_sum(samples: Sequence[_Sample]) -> Marks | None:
    """The motions of a sum of samples, or None unless they all have the same μ and σ."""
    marks = [sample._marks for sample in samples if sample._marks]
    if len({(tuple(one.mu), tuple(one.sigma)) for one in marks}) != 1:
        return None
    return replace(marks[0], location=np.sum([one.location for one in marks], axis=0))


def _truncation_of_sum(samples: Sequence[_Sample]) -> Truncation:
    cuts = [sample.truncation for sample in samples]
    return Truncation(
        smallest_jump=tuple(np.max([cut.smallest_jump for cut in cuts], axis=0).tolist()),
        added_drift=tuple(np.sum([cut.added_drift for cut in cuts], axis=0).tolist()),
        rms_error=tuple(np.linalg.norm([cut.rms_error for cut in cuts], axis=0).tolist()),
        lost_share=cuts[0].lost_share,
    )


def added_paths(samples: Sequence[Paths]) -> Paths:
    """The sum of independent paths on one grid. It takes over the first one's arrays."""
    first, *others = samples
    clock = first.clock
    values = first.values
    for other in others:
        clock += other.clock
        if values is not clock:
            values += other.values
    return Paths(first.times, clock, values, _truncation_of_sum(samples), _marks_of_sum(samples))


def merged_jumps(samples: Sequence[Jumps]) -> Jumps:
    """The jumps of a sum of independent paths, which never jump at once."""
    times = np.concatenate([sample.times for sample in samples])
    order = np.argsort(times, kind="stable")
    clock = np.vstack([sample.clock for sample in samples])[order]
    values = clock
    if samples[0]._marks:
        values = np.vstack([sample.values for sample in samples])[order]
    return Jumps(times[order], clock, values, _truncation_of_sum(samples), _marks_of_sum(samples))
