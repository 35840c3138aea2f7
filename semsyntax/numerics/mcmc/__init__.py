"""What the samplers share: chains on threads, their diagnostics, and the verdict on them."""
