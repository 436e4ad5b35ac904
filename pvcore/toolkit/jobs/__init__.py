"""Runs many independent jobs: in this process, on local processes, or on a Dask cluster.

::

    with (
        run_jobs(work, jobs, workers=n, scheduler=address, plugins=used, warm_up=tiny_job) as finished,
        progress_bar("Fitting", total) as advance,
    ):
        for job, outcome in finished:
            ...  # outcome is work(job), or Lost
            advance(1)

``job_options`` gives a command ``--jobs`` and ``--scheduler``. ``pvcore.toolkit.checkpoints`` keeps outcomes.
"""

from pvcore.toolkit.jobs.console import job_options, progress_bar
from pvcore.toolkit.jobs.runner import run_jobs
from pvcore.toolkit.jobs.task import Lost
from pvcore.toolkit.jobs.versions import plugin_versions

__all__ = ["Lost", "job_options", "plugin_versions", "progress_bar", "run_jobs"]
