"""What long jobs need and poker does not: files, worker pools and compiled kernels."""
