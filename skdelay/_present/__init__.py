"""The command, its report and the plots. They present results and compute none."""
