"""Figures with matplotlib, which is needed only here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# More labels would overlap.
_MOST_LABELS = 30


def draw_heat_map(values: NDArray[np.float64], labels: NDArray[np.int64], ax: Any) -> Any:
    """``labels`` has the cluster of each variable in the map's order; ``values`` may put several in one cell."""
    from matplotlib import pyplot
    from matplotlib.patches import Rectangle

    ax = ax or pyplot.subplots()[1]
    count = len(labels)
    image = ax.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1, extent=(0, count, count, 0), interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="Correlation, after reversing variables of negative sign")
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    sizes = np.diff(starts, append=count)
    for start, size in zip(starts[labels[starts] > 0], sizes[labels[starts] > 0], strict=True):
        ax.add_patch(Rectangle((start, start), size, size, fill=False, linewidth=0.6))
    named = sizes * _MOST_LABELS >= count
    names = [str(label or "none") for label in labels[starts[named]]]
    ax.set_xticks((starts + sizes / 2)[named], names)
    ax.set_yticks((starts + sizes / 2)[named], names)
    ax.set(xlabel="Cluster", ylabel="Cluster")
    return ax
