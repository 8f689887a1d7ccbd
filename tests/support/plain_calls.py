"""A sweep of a user's function beside a plain loop of calls to it."""

import itertools

import numpy as np

import sweep
from sweep import status


def by_hand(function, grid, parameters):
    """Each scenario's returned value, or its exception."""
    for values in itertools.product(*grid.values()):
        given = {k: np.array(v, float) if isinstance(v, list) else v for k, v in parameters.items()}
        try:
            with np.errstate(all="ignore"):
                yield function(**dict(zip(grid, values, strict=True)), **given)
        except Exception as error:
            yield error


def assert_as_plain(function, grid, backend=None, rtol=1e-12, parameters=None, **options):
    """Returns the result, whose values and statuses are those of plain calls."""
    model = sweep.model(backend=backend, **options)(function) if backend or options else function
    result = sweep.run({"model": model, "grid": grid, "parameters": parameters or {}})
    names = [name for name in result.data_vars if name != "status"]
    codes = result.status.values.ravel()
    found = {name: result[name].values.reshape(len(codes), -1) for name in names}
    for at, plain in enumerate(by_hand(function, grid, parameters or {})):
        if isinstance(plain, Exception):
            assert codes[at] == status.EXCEPTION, (at, plain)
            assert all(np.isnan(values[at]).all() for values in found.values())
            continue
        plain = plain._asdict() if hasattr(plain, "_asdict") else plain
        if not isinstance(plain, dict):
            plain = dict(zip(names, plain if isinstance(plain, tuple) else [plain], strict=True))
        every = np.concatenate([np.ravel(plain[name]) for name in names]).astype(float)
        right = (
            status.OVERFLOW if np.isinf(every).any() else status.UNDEFINED * np.isnan(every).any()
        )
        assert codes[at] == right, (at, plain)
        ours = np.concatenate([found[name][at] for name in names])
        np.testing.assert_allclose(ours, np.where(np.isinf(every), np.nan, every), rtol, 1e-300)
    return result
