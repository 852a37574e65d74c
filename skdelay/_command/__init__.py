"""The command.

`arguments` parses it from the tables of `options` and `questions`, and `command` runs it. For each
`subject`, `analysis` measures, `limits` judges, `saving` writes the networks that `targets` has
placed, and `summary` and `figures` gather what a report needs, all into a `result`. That is shown
by `answers`, `text` and `tables`, or by `report` and `overview`.
"""
