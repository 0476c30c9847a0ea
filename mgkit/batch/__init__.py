"""Run notebooks without a browser: one assessment, or a batch of cases."""

from mgkit.batch.assessment import assess
from mgkit.batch.folder import Batch, load
from mgkit.batch.outputs import record
from mgkit.batch.recommendation import recommend
from mgkit.batch.running import run
from mgkit.batch.starter import init

__all__ = ["Batch", "assess", "init", "load", "recommend", "record", "run"]
