"""Draws the figure of docs/choosing.md: every method on the same small examples."""
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from matplotlib import colormaps, pyplot
from numpy.typing import NDArray

EXAMPLES = {
    "Equal loadings\nm1 -k 4": "m1 -n 300 -k 4",
    "With singletons\nm1s -k 9": "m1s -n 300 -k 9",
    "Unequal, signed loadings\nloadings -k 4": "loadings -n 300 -k 4",
    "Overlapping clusters\nlove -k 4": "love -n 300 -k 4",
    "Sparse direct links\ncomggl -k 3": "comggl -n 300 -k 3",
}
METHODS = {
    "cluster": "cluster",
    "factor": "cluster --method factor",
    "cod": "cluster --method cod",
    "pecok": "cluster --method pecok --k-max 12",
    "overlap": "overlap",
    "graph": "graph",
}
VARIABLES = 48
SEEDS = range(1, 6)


def shared_clusters(table: Path, names: list[str]) -> NDArray[np.int64]:
    """For each pair of variables, the number of clusters that hold both."""
    rows = pd.read_csv(table).query("cluster > 0")
    memberships = pd.crosstab(rows.variable, rows.cluster).reindex(names, fill_value=0).to_numpy()
    return np.asarray(memberships @ memberships.T)[np.triu_indices(len(names), 1)]


def omega_index(found: NDArray[np.int64], true: NDArray[np.int64]) -> float:
    """The adjusted Rand index, extended to overlapping clusters."""
    by_chance = sum(np.mean(found == count) * np.mean(true == count) for count in np.unique(true))
    return float((np.mean(found == true) - by_chance) / (1 - by_chance))


def draw(program: Path, folder: Path, target: Path) -> None:
    def covey(command: str) -> None:
        subprocess.run([program, *command.split()], cwd=folder, capture_output=True, check=True)

    figure, axes = pyplot.subplots(2, len(EXAMPLES), figsize=(11, 4.3), height_ratios=[3, 2], layout="constrained")
    for (title, model), (above, below) in zip(EXAMPLES.items(), axes.T):
        truth = "truth_clusters.csv" if model.startswith("love") else "truth.csv"
        scores, labels = np.zeros(len(METHODS)), np.zeros((len(METHODS), VARIABLES), int)
        # The first seed comes last, and so is the one drawn.
        for seed in reversed(SEEDS):
            covey(f"simulate {model} -p {VARIABLES} --seed {seed} -o data.h5 --truth truth.csv --force")
            order = pd.read_csv(folder / truth).cluster.argsort(kind="stable")
            for row, command in enumerate(METHODS.values()):
                covey(f"{command} data.h5 -o out --force --no-report")
                clusters = pd.read_csv(folder / "out/clusters.csv")
                found = folder / ("out/loadings.csv" if command == "overlap" else "out/clusters.csv")
                pairs = (shared_clusters(table, list(clusters.variable)) for table in (found, folder / "truth.csv"))
                scores[row] += omega_index(*pairs) / len(SEEDS)
                labels[row] = pd.factorize(clusters.cluster.where(clusters.cluster > 0)[order])[0]
        with h5py.File(folder / "data.h5") as file:
            above.imshow(np.corrcoef(file["X"][:][:, order].T), cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
        above.set(title=title, xticks=[], yticks=[])
        # Neighbouring clusters get different hues.
        colours = colormaps["tab20"]((2 * labels + labels // 10) % 20)
        colours[labels < 0] = 1
        below.imshow(colours, aspect="auto", interpolation="nearest")
        below.hlines(np.arange(1, len(METHODS)) - 0.5, -0.5, VARIABLES - 0.5, color="white", linewidth=3)
        below.set(xticks=[], yticks=range(len(METHODS)) if below is axes[1, 0] else [])
        below.secondary_yaxis("right").set_ticks(range(len(METHODS)), [f"{score:.2f}" for score in scores])
    axes[1, 0].set_yticklabels(METHODS)
    figure.savefig(target, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        draw(Path(sys.argv[1]).resolve(), Path(name), Path(sys.argv[2]))
