"""The pages of the reports. All but ``page`` and ``lattice`` need matplotlib."""
