"""The seeded synthetic Canada behind the demo."""
