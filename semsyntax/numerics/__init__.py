"""The numerical code that the backends and the results share."""
