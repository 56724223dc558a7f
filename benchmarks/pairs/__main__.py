"""Run the studies of every pair, or some of them, and tell how each went."""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.pairs import SEED, TIMES, plan, run_all, second_look
from benchmarks.pairs.factors import FACTORS, Case
from benchmarks.pairs.scores import pair_table, summary_table
from benchmarks.pairs.study import write_study
from benchmarks.pairs.trial import REALIZATIONS, Outcome
from benchmarks.pairs.truth import Truth


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="levels that each study must have, such as net=facies")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--times", type=int, default=TIMES, help="the fewest truths for a pair")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--record", type=Path, help="a file of outcomes: those in it are not run again")
    parser.add_argument("--pairs", action="store_true", help="print every pair, the worst first")
    parser.add_argument("--write", type=int, metavar="TRUTH", help="write that study into a new folder, and stop")
    return parser.parse_args()


def _tell(outcome: Outcome) -> None:
    bias = f"{np.mean(outcome.volumes) / outcome.truth - 1:+.1%}" if outcome.volumes else outcome.error
    print(outcome.seed, bias, outcome.case, *outcome.alarms, file=sys.stderr)


def _outcomes(studies: list[tuple[Case, int]], given: argparse.Namespace) -> list[Outcome]:
    lines = given.record.read_text().splitlines() if given.record and given.record.exists() else []
    outcomes = [each for line in lines if ((each := Outcome(**json.loads(line))).case, each.seed) in studies]
    done = {outcome.seed for outcome in outcomes}
    for outcome in run_all([study for study in studies if study[1] not in done], given.processes):
        _tell(outcome)
        outcomes.append(outcome)
        if given.record:
            with given.record.open("a") as record:
                print(json.dumps(outcome._asdict()), file=record)
    return outcomes


def main() -> None:
    given = _arguments()
    wanted = {tuple(level.split("=")) for level in given.only}
    studies = [(case, seed) for case, seed in plan(given.seed, given.times) if wanted <= set(case.items())]
    if not studies:
        raise SystemExit(f"No study has {' and '.join(given.only)}. The levels are {FACTORS}.")
    if given.write is not None:
        truth = Truth({seed: case for case, seed in studies}[given.write], given.write)
        (folder := Path(f"truth-{given.write}")).mkdir()
        print(f"{write_study(truth, folder, REALIZATIONS)} holds {truth.in_place():.0f} m³: {truth.case}")
        return
    outcomes = _outcomes(studies, given)
    if not wanted:
        outcomes += _outcomes(second_look(outcomes, given.seed, given.times), given)
    print((pair_table if given.pairs else summary_table)(outcomes))


if __name__ == "__main__":
    main()
