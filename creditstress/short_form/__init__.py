"""Bank capital from a few public figures a bank, after the New York Fed's CLASS model."""
