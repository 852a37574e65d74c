"""The command.

`arguments` finds the subcommand. That is one module of `questions`, with a `question`: its options,
its `columns`, and a function from a `subject` to an `answer`. The rest is shared, and knows no
question by name.

1. `command` works through the files, and `targets` guards the outputs.
2. `scope` says what is to be tested, and `limits` judges each answer against that.
3. Each file's `result` goes to `text`, or to the `report` with its `overview` of a lot.
"""
