"""The figures of n′."""
