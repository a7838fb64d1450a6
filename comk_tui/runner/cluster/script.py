"""What a job script asks for: the [cluster] table, on top of the site's dask-jobqueue settings."""

import math
import re
import shlex
import sys
from typing import Any

from comk_tui.errors import require_extra
from comk_tui.runner.cluster.table import ClusterTable

_CORES, _MEMORY, _WALLTIME = 1, "4GB", "01:00:00"  # where neither the table nor the site says
_PRIVATE = "127.0.0.1:0"  # Dask serves HTTP even without a dashboard, so keep that to each machine


def start_scheduler(table: ClusterTable, name: str) -> Any:
    """A dask-jobqueue cluster, as yet without jobs."""
    kind = getattr(require_extra("dask_jobqueue", "cluster"), f"{table.type.upper()}Cluster")
    site = _site_settings(table.type)
    cores = table.cores or site.get("cores") or _CORES
    memory = table.memory or site.get("memory") or _MEMORY
    walltime = table.walltime
    if walltime and table.type != "slurm":
        walltime = _in_hours(walltime)
    directives = [*site.get("job-extra-directives", site.get("job-extra", [])), *table.directives]
    if table.type == "sge":
        asked = " ".join([*directives, "-l", site.get("resource-spec", "")])
        directives += _sge_resources(asked, cores, memory, table.parallel_environment)
    site_arguments = site.get("worker-extra-args", site.get("extra", []))
    return kind(
        cores=cores,
        processes=1,
        memory=memory,
        walltime=walltime or site.get("walltime") or _WALLTIME,
        queue=table.queue,
        **{"project" if table.type == "sge" else "account": table.account},
        job_name=site.get("name") or "comk-" + re.sub(r"[^A-Za-z0-9_.-]", "_", name)[:40],
        job_extra_directives=directives,
        worker_extra_args=["--no-dashboard", "--dashboard-address", _PRIVATE, *site_arguments],
        python=table.python or site.get("python") or shlex.quote(sys.executable),
        interface=table.interface,
        scheduler_options=_scheduler_options(table, site.get("scheduler-options", {})),
    )


def _site_settings(system: str) -> dict[str, Any]:
    """The settings for this batch system that are not merely dask-jobqueue's own defaults."""
    from dask import config

    def section(source: Any) -> dict[str, Any]:
        found = config.get(f"jobqueue.{system}", {}, config=source)
        return {key.replace("_", "-"): value for key, value in found.items()}

    defaults, written = section(config.merge(*config.defaults)), section(config.collect())
    return {
        key: value
        for key, value in section(config.config).items()
        if value and (key in written or value != defaults.get(key))
    }


def _scheduler_options(table: ClusterTable, site: dict[str, Any]) -> dict[str, Any]:
    options = {key.replace("-", "_"): value for key, value in site.items()}
    if table.host or table.interface:  # Dask takes only one of the two
        options.pop("host", None)
        options.pop("interface", None)
    if table.host:
        options["host"] = table.host
    return {"dashboard": "dashboard_address" in options, "dashboard_address": _PRIVATE} | options


def _in_hours(walltime: str) -> str:
    """SLURM's M:S, H:M:S, D-H:M or D-H:M:S as H:M:S, which PBS and SGE both read alike."""
    days, _, clock = walltime.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    if len(parts) == 2:
        parts = [*parts, 0] if days else [0, *parts]
    hours, minutes, seconds = parts
    total = ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds
    return f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"


def _sge_resources(asked: str, cores: int, memory: str, environment: str) -> list[str]:
    """Directives for cores and memory, unless they are `asked` for already.

    SGE counts memory by the slot. h_vmem would cap the address space, of which threads reserve
    far more than they use, so the request is for mem_free.
    """
    from dask.utils import parse_bytes

    directives = []
    if cores > 1 and "-pe" not in asked.split():
        directives.append(f"-pe {environment} {cores}")
    if not re.search(r"[ ,](\w*mem\w*|\w*_rss|h_data|\w*ram_\w+|virtual_free|mfree)=", asked):
        directives.append(f"-l mem_free={math.ceil(parse_bytes(memory) / cores / 2**20)}M")
    return directives
