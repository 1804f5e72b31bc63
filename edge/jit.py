"""Per-frame maths is written once, as plain functions, and compiled by Numba where Numba can run."""

import gc
import importlib.util
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

# Numba aborts the process on ARMv6, so there it must not even be imported.
NUMPY_ONLY = os.environ.get("HOMEREACH_NUMPY_ONLY", "0") not in ("", "0") or platform.machine() == "armv6l"
COMPILED = not NUMPY_ONLY and importlib.util.find_spec("numba") is not None


def kernel(function: Function) -> Function:
    """Compile and cache `function`, or leave it as Python on the NumPy path.

    Numba's cache watches only the kernel's own file: after editing a kernel that others call, run `make clean`.
    """
    return _compiled(function)


def frame_kernel(function: Function) -> Function:
    """A kernel that Python calls for every frame. Neither it nor what it calls may allocate.

    That spares Numba making a reference count for each array at each call.
    """
    return _compiled(function, _nrt=False)


def start_lightly() -> None:
    """For a process that is ours alone, before it loads the pipeline.

    Numba loads 30 MB of SciPy's linear algebra just to see whether it is there, and no kernel uses it. It also makes a
    great many lasting objects, which the garbage collector would otherwise search again and again.
    """
    if not COMPILED or "numba" in sys.modules:
        return
    gc.disable()
    blas = "scipy.linalg.cython_blas"
    sys.modules[blas] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
    finally:
        del sys.modules[blas]
        gc.freeze()
        gc.enable()


def _compiled(function: Function, **options: bool) -> Function:
    if not COMPILED:
        return function
    import numba

    return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
