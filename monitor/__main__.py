"""The `mfotl` command, also run as `python -m monitor`."""

import gc
import os
from typing import NoReturn


def main() -> NoReturn:
    """Run the process's command line."""
    # Little of what we allocate is cyclic garbage, and looking for it slows imports, streams and the exit.
    gc.set_threshold(100_000, 20, 100)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # We use no linear algebra, so NumPy need not start threads.
    from monitor.cli.app import main as run_process

    try:
        run_process()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
