"""The command.

`arguments` parses it and `command` runs it. For each file, `analysis` measures, `saving` writes the
networks that `targets` has placed, and `summary` gathers what a report needs, all into a `result`.
That is shown by `text` and `tables`, or by `report`.
"""
