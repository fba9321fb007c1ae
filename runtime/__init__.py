"""How tasks run: the task wrapper, the cache, chunks, the cluster, servers and blocks. Nothing here is actuarial."""

from orsaflow.runtime.prefect_server import keep_private

keep_private()
