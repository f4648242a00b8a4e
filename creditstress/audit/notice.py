"""What every output of a project with made-up data says."""

SYNTHETIC = "SYNTHETIC DATA: every figure is made up."
