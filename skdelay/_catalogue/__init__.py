"""What the package says: the fixed words of `status`, and the sentences of `messages`."""
