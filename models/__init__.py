"""The physics: equations, coefficients, bounds from the data, metrics and derived figures."""
