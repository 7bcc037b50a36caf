"""Safe file writes, worker pools and the cache of compiled kernels. Nothing here knows poker."""
