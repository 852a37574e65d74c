"""The work behind each question, as plain functions that estimators and the command share."""
