"""A report as TensorBoard events. Only `tags` can be imported without TensorBoard."""
