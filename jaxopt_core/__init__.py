"""Population search, local polish and data reduction in JAX, with no knowledge of any application."""
