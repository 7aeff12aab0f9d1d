"""Data with planted clusters, and readers, for the tests of relate, apply and several data sets."""
import h5py
import numpy as np
import pandas as pd


def planted(n, k, size, seed=1, loading=0.8):
    """A table with named samples, in which variable g{a} is in cluster a % k; and the latent variables."""
    random = np.random.default_rng(seed)
    latent = random.normal(size=(n, k))
    values = loading * latent[:, np.arange(k * size) % k] + np.sqrt(1 - loading**2) * random.normal(size=(n, k * size))
    return pd.DataFrame(values, index=pd.Index([f"s{i}" for i in range(n)], name="sample")).add_prefix("g"), latent


def read(covey, path):
    return pd.read_csv(covey.folder / path)


def scores(covey, folder):
    """At full precision."""
    with h5py.File(covey.folder / folder / "result.h5") as file:
        return file["tables/scores/cluster"][:]


def warnings(covey, folder):
    return " ".join(covey.summary(folder)["warnings"])


def benjamini_hochberg(p_values):
    order = np.argsort(p_values)
    rates = np.empty(len(order))
    scaled = np.asarray(p_values)[order] * len(order) / np.arange(1, len(order) + 1)
    rates[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return rates
