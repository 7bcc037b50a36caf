"""Rendering results as tables, charts, TensorBoard events and a page."""
