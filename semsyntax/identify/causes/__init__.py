"""What follows from the rank test: causes of a failure, witnesses, and values that a success hangs on."""
