"""The files named on a command line: finding, inspecting and converting them."""
