"""The first stage: where a sheet's table lies. It looks at the first rows, and reads no value."""
