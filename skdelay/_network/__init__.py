"""From Network to Network: modes, crops, reference planes and repairs."""
