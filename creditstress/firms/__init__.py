"""Default models of single firms: Bank of Japan (2019); Drehmann, Patton and Sorensen (2005)."""
