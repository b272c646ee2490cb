"""Keeping the linear algebra on one thread."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """The matrices are small, so more threads only cost time; and their sums would depend on the machine."""
    return _thread_pools().limit(limits=1, user_api="blas")
