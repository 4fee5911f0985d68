"""The figures of an `Assessment`, each with its limits."""
