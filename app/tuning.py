"""Process-wide settings that keep the engine's latency low and steady."""

import ctypes
import gc
import platform
import sys

from threadpoolctl import threadpool_limits

from app.settings import MEGABYTE

# From glibc's malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    """Call once the engine is imported, and before any fork or thread."""
    # Processes are the unit of parallelism, and a sum must not depend on the number of threads.
    threadpool_limits(1)
    if platform.libc_ver()[0] == "glibc":
        # By default each of NumPy's temporaries goes back to the kernel and is faulted in again.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, 32 * MEGABYTE)
        mallopt(M_TRIM_THRESHOLD, 128 * MEGABYTE)
        mallopt(M_ARENA_MAX, 1)
    # NumPy gives up the interpreter lock at every large operation. Beside a thread of plain Python, each
    # would then wait the default 5 ms to get it back.
    sys.setswitchinterval(2e-4)
    # Requests make many objects and few cycles.
    gc.set_threshold(20_000)
    # Spares each full collection a walk over the libraries' objects.
    gc.freeze()
