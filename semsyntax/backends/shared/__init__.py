"""The numerical code that several backends, and the results, need."""
