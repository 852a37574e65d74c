"""Reading and writing files. Nothing here unpickles, and every fault is a ValueError.

To read, `reading` opens a file and tells its format. `text` and `numbers` clean its lines and parse
them. `touchstone` (with `layout`), `table` (with `blocks`, `columns` and `cells`), `citi` and
`mdif` each find the parameters; `lots` names a swept file's networks, and `assemble` makes one.
To write, `writing` and `spice` make the text that `output` saves.
"""
