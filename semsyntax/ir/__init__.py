"""From a model and its options to the parameter table. Nothing here knows of data."""
