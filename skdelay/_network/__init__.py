"""Files, ports, modes and batches: everything that is particular to scikit-rf."""
