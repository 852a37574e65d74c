"""The default delay."""
