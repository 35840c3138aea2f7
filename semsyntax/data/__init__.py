"""From frames, files and moments to a validated sample. Nothing here knows of models."""
