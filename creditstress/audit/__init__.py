"""What an auditor asks of stored runs: where they lie, whether they are whole, how they differ."""
