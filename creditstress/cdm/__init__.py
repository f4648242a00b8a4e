"""The Corporate Default Model (Bruneau, Duprey and Hipp 2022, Technical Report 122)."""
