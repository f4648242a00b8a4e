"""Models that challenge the ARX, behind one interface."""
