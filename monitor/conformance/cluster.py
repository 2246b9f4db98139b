"""Running batches on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from mfotl.errors import MfotlError, Place, warn
from monitor.conformance.batches import Part, Runner

_T = TypeVar("_T")
_CONNECT_SECONDS = 10
_REMEDY = "Start `dask scheduler` and `dask worker ADDRESS` first, with mfotl installed for each worker."


@contextmanager
def on_cluster(address: str) -> Iterator[Runner]:
    """Yield a runner on the scheduler at `address`. Dask reruns the parts of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise MfotlError("--scheduler needs Dask", remedy="Install mfotl with its extra `cluster`.") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MfotlError(f"no scheduler answers: {error}", Place(address), _REMEDY) from None

    def run(function: Callable[[Part], _T], parts: Sequence[Part]) -> Iterator[_T]:
        try:
            # Wrapped, so that Dask does not look inside the arguments.
            calls = (partial(function, part).__call__ for part in parts)
            for future in [client.submit(call, pure=False, priority=-place) for place, call in enumerate(calls)]:
                yield future.result()
        except dask.KilledWorker as error:
            remedy = "Give each worker more memory, or fewer threads."
            raise MfotlError("one batch ended every worker that tried it", Place(address), remedy) from error
        except (CancelledError, OSError) as error:
            raise MfotlError(f"the cluster was lost: {error}", Place(address), _REMEDY) from error

    with client:
        if not client.nthreads():
            warn("the cluster has no worker yet; waiting for one", Place(address))
        yield run
