"""The command.

`arguments` finds the subcommand, which is one module of `questions`: its options, and a function
from a `subject` to an `answer`. The rest is shared, and knows no question by name. `command` works
through the files, `targets` guards the outputs, and `limits` judges each answer. `columns` knows
the unit of each column, for `text`, and for the `report` with its `overview` of a lot.
"""
