"""Workers, checkpoints, resuming and the run folder, for any measurement of seeded samples."""
