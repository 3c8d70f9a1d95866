"""Estimators that need no sampler."""
