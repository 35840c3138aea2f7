"""What the fits of all samplers have."""
