"""Results, and their tables, charts and TensorBoard events."""
