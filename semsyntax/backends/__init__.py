"""Each backend declares its `support`, and has a `solve` that takes a problem and returns plain arrays."""
