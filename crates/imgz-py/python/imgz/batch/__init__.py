"""Compresses, checks or restores a tree, alone or on Dask. See `python -m imgz.batch --help`."""

from ._job import Job
from ._run import run

__all__ = ["Job", "run"]
