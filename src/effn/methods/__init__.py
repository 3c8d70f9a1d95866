"""The estimators of n′, and the registry that lists them."""
