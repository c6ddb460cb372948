"""The stages of an annealing pass: which copy of the day, how hot, and for how long."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.search.chunks import Level, coarse_levels, real_level
from gcsched.search.parameters import SearchParameters


class Stage(NamedTuple):
    level: Level
    parameters: SearchParameters  # its `temperature` is where this stage starts
    end: float  # as a share of the pass


def plan_stages(day: Day, sequence: Ints, job_time: float, parameters: SearchParameters) -> list[Stage]:
    """From the coarsest level to the real jobs, each starting cooler than the one before."""
    sizes = np.geomspace(parameters.chunk_size, 1, parameters.levels + 1)[:-1]
    levels = [*coarse_levels(day, sequence, list(sizes * job_time)), real_level(day)]
    if parameters.levels and len(levels) == 1:
        parameters = _without_chunks(parameters)
        if len(day.speed) == 1:
            return [Stage(levels[0], replace(parameters, temperature=parameters.coarse_temperature), 1.0)]
        levels.insert(0, real_level(day, dispatch=True))  # settle the sequence first, and then the machines
    temperatures = np.geomspace(parameters.temperature, parameters.coarse_temperature, len(levels))[::-1]
    ends = [*np.linspace(0, parameters.coarse_share, len(levels))[1:], 1.0]
    return [
        Stage(level, replace(parameters, temperature=float(np.clip(temperature, 1e-9, 1e6))), end)
        for level, temperature, end in zip(levels, temperatures, ends, strict=True)
    ]


def _without_chunks(parameters: SearchParameters) -> SearchParameters:
    """With nothing to merge, single jobs must find the day's broad shape: that takes a hotter, slower anneal."""
    return replace(
        parameters,
        price_exponent=min(parameters.price_exponent + 0.6, 2),
        cooling=parameters.cooling**0.5,
        tries=max(1, parameters.tries // 3),
        setup_mates=parameters.setup_mates / 5,
    )
