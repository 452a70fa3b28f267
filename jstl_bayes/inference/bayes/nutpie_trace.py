"""Running nutpie without using ArviZ, whose import the command line puts off.

nutpie uses ArviZ only to arrange its draws, so we ask for them raw and arrange them here.
"""

import json
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow
import xarray as xr


def _values(column: Any) -> np.ndarray:
    """One chain's statistic. As in nutpie, a missing whole number is 0 and a missing flag false."""
    values = column.to_numpy(zero_copy_only=False)
    dtype = np.dtype(column.type.to_pandas_dtype())
    if column.null_count and dtype.kind in "biu":
        missing = column.is_null().to_numpy(zero_copy_only=False)
        return np.where(missing, 0, values).astype(dtype)
    return values


def _statistics(chains: list[Any]) -> dict[str, Any]:
    """Those with one value a draw. The others are empty unless nutpie is asked to store them."""
    names = [
        field.name
        for field in chains[0].schema
        if not (field.metadata or {}).get(b"dims") and field.name not in ("chain", "draw")
    ]
    return {
        name: (("chain", "draw"), np.stack([_values(chain.column(name)) for chain in chains]))
        for name in names
    }


def sample(compiled: Any, *, draws: int, tune: int, chains: int, **options: Any) -> xr.DataTree:
    """``nutpie.sample`` for a model whose one variable is the vector ``x``, without the warm-up."""
    import nutpie

    running = nutpie.sample(
        compiled,
        draws=draws,
        tune=tune,
        chains=chains,
        return_raw_trace=True,
        blocking=False,
        **options,
    )
    try:
        results = running.wait()
    except BaseException:
        running.cancel()
        raise
    points, statistics = (
        [pyarrow.record_batch(batch).slice(tune) for batch in batches]
        for batches in results.get_arrow_trace()
    )
    x = np.stack([batch.column("x").flatten().to_numpy().reshape(draws, -1) for batch in points])
    labels = {"chain": np.arange(chains), "draw": np.arange(draws)}
    about = {
        "created_at": datetime.now(UTC).isoformat(),
        "sample_dims": ["chain", "draw"],
        "inference_library": "nutpie",
        "inference_library_version": nutpie.__version__,
        "inference_library_settings": json.dumps(running._settings.as_dict()),
    }
    return xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset({"x": (("chain", "draw", "coefficient"), x)}, labels),
            "sample_stats": xr.Dataset(_statistics(statistics), labels, about),
        }
    )
