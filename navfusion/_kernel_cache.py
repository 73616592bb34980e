"""Numba's cache, without starting its compiler.

Before it loads a cached kernel, Numba imports all that it would need to compile one, which is a quarter of a
short run. A cached kernel needs only the runtime. This leans on Numba's internals, so it is used only with
the versions that the tests have passed on.
"""

from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_TESTED_VERSIONS = ((0, 68),)


class _QuickCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def enable_cache(dispatcher: Any) -> None:
    """Raises RuntimeError if there is no folder to keep it in."""
    if numba.version_info.short in _TESTED_VERSIONS:
        dispatcher._cache = _QuickCache(dispatcher.py_func)
    else:
        dispatcher.enable_caching()
