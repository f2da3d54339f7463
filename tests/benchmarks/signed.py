"""Jumps of either sign: Tankov's prices, and the time and memory of their simulation."""

from functools import partial

import numpy as np

from benchmarks.measure import in_own_process, show, side_by_side
from support.signed import EXPIRY, TANKOVS_PRICES, prices, tankovs_pair

PATHS = 10**6
# Two components, at two times.
BYTES_A_PATH = 2 * 2 * 8


class CountedDraws:
    """A generator that notes how many numbers of each kind a series asks of it."""

    def __init__(self):
        self.rng = np.random.default_rng(1)
        self.uniforms = 0

    def poisson(self, mean):
        return self.rng.poisson(mean)

    def random(self, count):
        self.uniforms += count
        return self.rng.random(count)


def its_draws(pair):
    """A call that makes the draws of the simulation and nothing else, a block at a time."""
    counted = CountedDraws()
    sampled = 10_000
    series = pair._series(EXPIRY, 1, None)
    kept = sum(jumps[0].size for _, jumps in series.draw(sampled * EXPIRY, counted))
    blocks = 1000
    uniforms = np.ones(counted.uniforms * PATHS // sampled // blocks)
    normals = np.ones(2 * PATHS // blocks)
    rng = np.random.default_rng(1)

    def draw():
        for _ in range(blocks):
            rng.random(out=uniforms)
            rng.integers(PATHS // blocks, size=kept * PATHS // sampled // blocks)
            rng.standard_normal(out=normals)

    return draw, kept / sampled


def main():
    for (delta, eta), expected in TANKOVS_PRICES.items():
        pair = tankovs_pair(delta, eta)
        simulate = partial(pair.simulate, EXPIRY, paths=PATHS, rng=1)
        for value, (ours, error) in zip(expected, prices(simulate().values[:, -1])):
            figure = f"{ours:.5f} ± {error:.5f}, {(ours - value) / error:+.1f} from {value}"
            met = abs(ours - value) <= 3 * error
            show(f"A price at δ = {delta}, η = {eta}", figure, "3 standard errors", met)
        draw, jumps = its_draws(pair)
        seconds, draws = side_by_side(simulate, draw)
        figure = (
            f"{seconds / draws:.2f}× ({seconds:.2f} s, {draws:.2f} s, {jumps:.0f} jumps a path)"
        )
        show("Simulation over its draws", figure, "≤ 4×", seconds <= 4 * draws)

    setup = "from support.signed import *; pair = tankovs_pair(10, 0.75); pair.simulate(EXPIRY)"
    for paths in PATHS // 10, PATHS, 10 * PATHS:
        seconds, megabytes = in_own_process(setup, f"pair.simulate(EXPIRY, paths={paths})")
        output = paths * BYTES_A_PATH / 2**20
        figure = f"{seconds:.1f} s, output {output:.0f} MB, further {megabytes - output:.0f} MB"
        show(f"{paths:,} paths", figure)
