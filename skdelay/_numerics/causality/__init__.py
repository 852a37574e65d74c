"""The causality check."""
