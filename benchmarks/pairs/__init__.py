"""Bias and coverage of the volume in place, for every pair of keys and habits, against synthetic truths."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

from benchmarks.pairs.factors import Case, covering, possible_pairs
from benchmarks.pairs.scores import summary_table, suspects
from benchmarks.pairs.trial import Outcome, run_trial

SEED, TIMES = 2026, 5


def plan(seed: int = SEED, times: int = TIMES) -> list[tuple[Case, int]]:
    """Give each study a truth of its own."""
    return [(case, 10_000 * seed + number) for number, case in enumerate(covering(possible_pairs(), times, seed))]


def second_look(outcomes: Sequence[Outcome], seed: int = SEED, times: int = TIMES) -> list[tuple[Case, int]]:
    """Of so many pairs, some miss by chance. Those that missed get new truths, which count with their first ones."""
    cases = covering(suspects(outcomes), 2 * times, seed)
    return [(case, 10_000 * seed + number) for number, case in enumerate(cases, len(outcomes))]


def run_all(studies: Sequence[tuple[Case, int]], processes: int | None = None) -> Iterator[Outcome]:
    with ProcessPoolExecutor(processes) as pool:
        yield from pool.map(run_trial, [case for case, _ in studies], [seed for _, seed in studies])


def measure() -> str:
    outcomes = list(run_all(plan()))
    return summary_table([*outcomes, *run_all(second_look(outcomes))], by_level=False)
