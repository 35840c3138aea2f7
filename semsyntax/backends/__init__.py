"""One folder a method. `contract` says what each declares, and `registry` lists them."""
