"""One pass of GDAL through an extract, in this process or in another."""

import pickle
import subprocess
import sys
import warnings
from importlib import import_module
from typing import Any

Layer = tuple[Any, dict[str, Any]]  # an array of WKB, and one for each attribute


def read(path: str, scratch: str, request: dict[str, Any]) -> Layer:
    """GDAL would write a large extract's index into the current folder, if not into `scratch`."""
    pyogrio = import_module("pyogrio")

    before = pyogrio.get_gdal_config_option("CPL_TMPDIR")
    pyogrio.set_gdal_config_options({"CPL_TMPDIR": scratch})
    try:
        with warnings.catch_warnings():
            # An extract cuts the lakes at its edge, and GDAL remarks on each.
            warnings.simplefilter("ignore")
            meta, _, shapes, columns = pyogrio.raw.read(path, **request)
    finally:
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": before})
    return shapes, dict(zip(meta["fields"], columns, strict=True))


def read_apart(path: str, scratch: str, request: dict[str, Any]) -> Layer:
    """As `read`. GDAL stops every other thread, and a page must not freeze for minutes."""
    given = pickle.dumps((path, scratch, request))
    done = subprocess.run([sys.executable, "-P", __file__], input=given, capture_output=True)
    if done.returncode:
        told = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RuntimeError(told.partition(": ")[2] or f"status {done.returncode}")
    layer: Layer = pickle.loads(done.stdout)
    return layer


if __name__ == "__main__":
    pickle.dump(read(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
