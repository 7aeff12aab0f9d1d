"""Arrays, frames and sparse matrices, as the engine takes them."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from . import _engine
from ._errors import InputError

Columns = list[tuple[str, list[str] | list[float]]]


def names_of(data: Any) -> tuple[list[str], list[str]]:
    """The names of a frame's variables and samples; none for anything else, or for mere row numbers."""
    if not isinstance(data, pd.DataFrame):
        return [], []
    numbered = data.index.equals(pd.RangeIndex(len(data)))
    return list(map(str, data.columns)), [] if numbered else list(data.index.to_flat_index().astype(str))


def _numbers_in(frame: pd.DataFrame) -> Any:
    if frame.dtypes.isin([np.dtype(float), np.dtype(np.float32)]).all():
        return frame.to_numpy()
    others = [str(name) for name, kind in frame.dtypes.items() if kind.kind not in "biuf"]
    if others:
        raise InputError(f"these columns hold no numbers: {', '.join(others[:5])}; drop them, or make them the index")
    return frame.to_numpy(dtype=float, na_value=np.nan)


def _dense_dataset(data: Any) -> _engine.Dataset:
    dataset = _engine.Dataset(data.shape[0], math.prod(data.shape[1:]))
    dataset.shape = list(data.shape[1:]) if data.ndim > 2 else []
    cells = dataset.cells()
    cells[...] = data.reshape(cells.shape)
    if isinstance(data, np.ma.MaskedArray):
        cells[np.broadcast_to(data.mask, data.shape).reshape(cells.shape)] = np.nan
    return dataset


def _sparse_dataset(data: Any) -> _engine.Dataset:
    if data.shape[0] > np.iinfo(np.int32).max:
        raise InputError(f"a sparse matrix may have up to 2^31 - 1 rows, not {data.shape[0]}; pass fewer samples")
    columns = data.tocsc()
    filled = columns.indptr[-1]
    return _engine.Dataset.of_compressed_columns(
        data.shape[0], columns.indptr, columns.indices[:filled], columns.data[:filled]
    )


def source_of(data: Any, variables: Sequence[str] = (), samples: Sequence[str] = ()) -> _engine.Dataset | str:
    """A file's path, or the engine's own copy of the numbers, which is sparse if they are."""
    if isinstance(data, _engine.Dataset):
        return data
    if isinstance(data, (str, os.PathLike)):
        return os.fsdecode(data)
    own_variables, own_samples = names_of(data)
    if isinstance(data, pd.DataFrame):
        data = _numbers_in(data)
    elif not scipy.sparse.issparse(data):
        data = np.asanyarray(data)
    if data.ndim < 2 or data.dtype.kind not in "biuf":
        raise InputError(f"the data must be real numbers, samples x variables, not {data.dtype} of shape {data.shape}")

    dataset = _sparse_dataset(data) if scipy.sparse.issparse(data) else _dense_dataset(data)
    dataset.variable_names = list(variables or own_variables)
    dataset.sample_names = list(samples or own_samples)
    return dataset


def trait_columns(traits: Any) -> Columns:
    """The samples' names, then the numbers or texts of each trait."""
    frame = pd.DataFrame(traits)
    # The engine numbers samples without names from 1.
    columns: Columns = [("sample", names_of(frame)[1] or [str(row + 1) for row in range(len(frame))])]
    for name, values in frame.items():
        if values.dtype.kind in "biuf":
            columns.append((str(name), values.to_numpy(dtype=float, na_value=np.nan).tolist()))
        else:
            columns.append((str(name), ["" if pd.isna(value) else str(value) for value in values]))
    return columns


def set_columns(sets: Any) -> Columns:
    """Variables, and the sets that they are in."""
    if isinstance(sets, Mapping):
        pairs = [(variable, name) for name, members in sets.items() for variable in members]
    elif isinstance(sets, pd.Series):
        pairs = list(sets.dropna().items())
    else:
        raise InputError("sets must be a file, a mapping from each set to its members, or a series of sets by variable")
    return [("variable", [str(pair[0]) for pair in pairs]), ("set", [str(pair[1]) for pair in pairs])]
