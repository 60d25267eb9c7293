"""The search for a design that meets a target."""
