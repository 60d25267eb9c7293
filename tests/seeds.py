"""Runs a check on a range of seeds, in several processes, for the commands of `make`."""

import argparse

import loky
from tqdm import tqdm


def seed_parser(description, count):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=_seed_range, default=range(count), help="such as 7, or 0-99")
    parser.add_argument("--processes", type=int, default=1)
    return parser


def _seed_range(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def over_seeds(function, arguments):
    """Each seed with its result, in order, under a progress bar."""
    seeds, processes = arguments.seeds, arguments.processes
    results = (
        map(function, seeds) if processes == 1 else loky.ProcessPoolExecutor(processes).map(function, seeds)
    )
    yield from zip(seeds, tqdm(results, total=len(seeds), mininterval=5), strict=True)
