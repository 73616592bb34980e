"""Array type names and the one way in which hot loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with Numba. Multiply-adds may be fused, but NaN keeps its meaning: it marks gaps."""
    from numba import njit

    from navfusion._kernel_cache import enable_cache

    unlisted: dict[str, Any] = {"no_cfunc_wrapper": True}  # in Numba's type stubs
    compiled = njit(function, nogil=True, error_model="numpy", fastmath={"contract"}, **unlisted)
    # Numba caches beside the source, else in the home folder. A container may offer neither.
    with suppress(RuntimeError):
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            enable_cache(compiled)
    return cast(_Function, compiled)


def inner(function: _Function) -> _Function:
    """A part of kernels. It compiles faster than one, because from Python it runs as plain Python."""
    from numba.extending import register_jitable

    return cast(_Function, register_jitable(error_model="numpy", fastmath={"contract"})(function))
