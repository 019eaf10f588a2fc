"""Half of a small fit's time goes into loading libraries. These settings trim that, in our own process only."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

_FITS = ("fit", "read", "demo")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def tune_process(arguments: Sequence[str]) -> None:
    """Call before anything heavy is imported."""
    atexit.register(gc.freeze)  # spares the last collections, of memory that the system takes back anyway
    if arguments and arguments[0] in _FITS:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a fit's matrices are too small to share out
        sys.meta_path.insert(0, _NoPandasForLmfit())


class _NoPandasForLmfit:
    """lmfit loads pandas wherever it is installed, for features that we never use."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        lmfit = sys.modules.get("lmfit")
        if name == "pandas" and lmfit and not hasattr(lmfit, "Model"):  # it is still being imported
            raise ModuleNotFoundError(name=name)
