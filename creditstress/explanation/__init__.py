"""One number of a run, taken apart down to files, settings and judgements."""
