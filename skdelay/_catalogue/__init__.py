"""What the package says: the words of `status`, the sentences of `messages`, and `units`."""
