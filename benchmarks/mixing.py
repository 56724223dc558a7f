"""How many rounds the plurigaussian chains take to forget where they were, on 2,000 cells in 50 synthetic wells."""

import numpy as np
from scipy.special import ndtri

import geodask as gd
from benchmarks.harness import table
from geodask.inference.latent import ROUNDS, Chains, LatentField, Readings, SettingPrior
from geodask.model.truncation import cuts_of
from geodask.numerics.arrays import Array

_AREAL = gd.Exponential(0.2, (20, 20, np.inf))
MODELS = {
    "exponential": gd.Variogram(0.02, [gd.Exponential(0.78, (10, 10, 8)), _AREAL]),
    "Matérn": gd.Variogram(0.02, [gd.Matern(0.78, (10, 10, 8), smoothness=1.5), _AREAL]),
    "Gaussian, thick beds": gd.Variogram(0.002, [gd.Gaussian(0.798, (10, 10, 16)), _AREAL]),
}


def _history(model: gd.Variogram, random: np.random.Generator) -> tuple[Array, Array]:
    """Give the residuals (round, cell, lane) and the levels (round, lane), after as many rounds as a run takes."""
    columns = random.choice(900, 50, replace=False)
    cells = random.permutation([[column % 30, column // 30, z] for column in columns for z in range(40)])
    truth = gd.simulate(gd.Grid((30, 30, 40), (0, 0, 0), (1, 1, 1)), model).values[0][tuple(cells.T[::-1])]
    readings = Readings(cells, np.digitize(truth, ndtri([0.5, 0.8])), np.empty((len(cells), 0)), None)
    prior = SettingPrior(cuts_of(((0,), (1,), (2,)))[0], np.array([0.5, 0.3, 0.2]), 0, 1.0, np.empty((0, 2)))
    chains = Chains(LatentField(prior, readings, np.ones(3), [model], np.zeros((3, 65))), 0, random)
    states = [chains.conditioning() for number in chains.run(5 * ROUNDS) if number >= ROUNDS - 1]
    return np.array([state.residuals for state in states]), np.array([state.levels for state in states])


def _cells(history: Array) -> list[str]:
    deviations = history - history.mean(axis=(0, -1), keepdims=True)
    return [f"{(deviations[lag:] * deviations[:-lag]).mean() / deviations.var():.2f}" for lag in (5, 20, ROUNDS)]


def measure() -> str:
    rows = []
    for name, model in MODELS.items():
        residuals, levels = _history(model, np.random.default_rng(0))
        scores = residuals + levels[:, None]
        rows += [[name, "each cell's score", *_cells(scores)], [name, "their mean", *_cells(scores.mean(axis=1))]]
    return table(["latent field", "correlation of", "after 5 rounds", "20", str(ROUNDS)], rows)
