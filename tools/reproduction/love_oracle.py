"""Figure 2 of the LOVE paper for an oracle that is told the latent variables.

It regresses each variable on them and keeps the loadings whose t statistic passes a threshold, so it has none of LOVE's
errors in K, the pure variables, their noise or C. Prints a CSV. Usage: love_oracle.py COVEY
"""
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

DRAWS = 50
SAMPLES = (300, 500)
THRESHOLDS = (2.0, 2.5, 3.0, 3.5)

Array = NDArray[np.float64]


def draw(covey: str, samples: int, seed: int, path: Path) -> tuple[Array, Array, Array]:
    """The data, the latent variables and the loadings."""
    design = f"simulate love --design positive -n {samples} -p 500 -k 10 --seed {seed} --force --quiet"
    subprocess.run([covey, *design.split(), "-o", path], check=True, stdout=subprocess.DEVNULL)
    with h5py.File(path) as file:
        return file["X"][()], file["truth/scores"][()], file["truth/loadings"][()]


def t_statistics(data: Array, latent: Array) -> Array:
    """A row for each variable."""
    inverse = np.linalg.inv(latent.T @ latent)
    loadings = data.T @ latent @ inverse
    variances = ((data - latent @ loadings.T) ** 2).sum(axis=0) / (len(data) - len(inverse))
    return np.asarray(loadings / np.sqrt(np.outer(variances, np.diag(inverse))))


def pairs_that_share(members: NDArray[np.bool_]) -> NDArray[np.bool_]:
    counts = members.astype(float)
    return np.asarray((counts @ counts.T)[np.triu_indices(len(members), 1)] > 0)


def mean_scores(covey: str, samples: int, path: Path) -> Array:
    """The sensitivity and specificity of eq. 37 at each threshold."""
    scores = np.zeros((len(THRESHOLDS), 2))
    for seed in range(1, DRAWS + 1):
        data, latent, loadings = draw(covey, samples, seed, path)
        sizes, real = np.abs(t_statistics(data, latent)), pairs_that_share(loadings != 0)
        for row, threshold in enumerate(THRESHOLDS):
            found = pairs_that_share(sizes > threshold)
            scores[row] += found[real].mean(), 1 - found[~real].mean()
    return scores / DRAWS


def main() -> None:
    print("samples,threshold,sensitivity,specificity")
    with tempfile.TemporaryDirectory() as folder:
        for samples in SAMPLES:
            scores = mean_scores(sys.argv[1], samples, Path(folder) / "draw.h5")
            for threshold, (sensitivity, specificity) in zip(THRESHOLDS, scores):
                print(f"{samples},{threshold},{sensitivity:.3f},{specificity:.3f}")


if __name__ == "__main__":
    main()
