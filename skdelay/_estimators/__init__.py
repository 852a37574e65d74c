"""Parameters, validation and fitted attributes, in hertz and seconds."""
