"""Compresses, checks or restores a tree of files on Dask. See `python -m imgz.batch --help`."""

from ._job import Job
from ._run import run

__all__ = ["Job", "run"]
