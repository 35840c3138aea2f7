"""What runs the pipeline, once or many times."""
