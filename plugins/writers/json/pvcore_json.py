"""Results as strict JSON."""

import pvcore
from pvcore.toolkit.reports import strict_json

PVCORE_API = 1


@pvcore.hookimpl
def pvcore_writer() -> pvcore.Writer:
    return pvcore.Writer(render=lambda report: strict_json(report.document()).encode())
