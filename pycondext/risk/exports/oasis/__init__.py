"""A catalogue as the hazard of an Oasis loss model."""
