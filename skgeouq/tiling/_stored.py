"""A file of tiles as a dataset, with the realizations last, as they are everywhere else.

The file has them first. xarray's own lazy ``transpose`` would take ten times the memory of
whatever is read, so this uses its hooks for backends.
"""

from typing import Any

import xarray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from skgeouq._utils import Array
from skgeouq.io import FilePath


def open_tiles(path: FilePath) -> xarray.Dataset:
    return xarray.open_dataset(path, engine=_Tiles)


class _Tiles(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xarray.Dataset:
        dataset = xarray.open_dataset(filename_or_obj, engine="netcdf4", cache=False)
        for name, stored in list(dataset.variables.items()):
            if "realization" in stored.dims:
                turned = indexing.LazilyIndexedArray(_Turned(stored))
                dataset[name] = (*stored.dims[1:], "realization"), turned, stored.attrs
        return dataset


class _Turned(BackendArray):
    def __init__(self, stored: xarray.Variable) -> None:
        self._stored = stored
        self.shape, self.dtype = (*stored.shape[1:], stored.shape[0]), stored.dtype

    def __getitem__(self, key: Any) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        part = self._stored[key[-1], *key[:-1]].compute()
        return part.transpose(..., "realization", missing_dims="ignore").values
