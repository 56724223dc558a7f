"""Kill the client at twenty random moments, and a worker at every fourth. Each store must end the same to the byte."""

import random
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.harness import table, w2
from benchmarks.processes import LoopbackCluster, chunk_bytes, wait_until
from benchmarks.studies import write_study

KILLS = 20


def is_complete(store: Path) -> bool:
    return (store / "zarr.json").exists() and '"complete"' in (store / "zarr.json").read_text()


def measure() -> str:
    chance, interrupted = random.Random(0), 0
    with tempfile.TemporaryDirectory() as name, LoopbackCluster(folder := Path(name), 2) as cluster:
        study = write_study(folder, w2((24, 24, 8)), 64)
        study.write_text(study.read_text().replace("[grid]", "[grid]\ntile = [12, 24]"))
        for store in (folder / "warm.zarr", folder / "whole.zarr"):
            client = cluster.run(study, store)
            wait_until(store.exists)
            start = time.monotonic()
            wait_until(partial(is_complete, store))
            seconds = time.monotonic() - start
            client.communicate()
        for number in range(KILLS):
            client = cluster.run(study, store := folder / f"{number}.zarr")
            wait_until(store.exists)
            time.sleep(chance.uniform(0, seconds))
            if number % 4 == 3:
                cluster.kill_worker()
                cluster.add_worker()
            client.kill()
            client.communicate()
            interrupted += not is_complete(store)
            errors = (client := cluster.run(study, store)).communicate()[1]
            if client.returncode or chunk_bytes(store) != chunk_bytes(folder / "whole.zarr"):
                raise SystemExit(f"The store differs after kill {number}.\n{errors}")
    return table(
        ["clients killed", "of them before the end", "stores identical to the byte"], [[KILLS, interrupted, number + 1]]
    )
