"""Every setting of creditstress.toml, declared once."""
