"""The boundary: what users pass is checked and named here, in hertz and seconds."""
