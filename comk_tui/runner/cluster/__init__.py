"""Workers on a Dask cluster. Tasks and their states travel as data, so no files are shared."""

from comk_tui.runner.cluster.connection import Cluster
from comk_tui.runner.cluster.table import ClusterTable

__all__ = ["Cluster", "ClusterTable"]
