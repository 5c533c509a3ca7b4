"""A seeded search for wrong answers, over random rules, laws and points. It is not installed."""
