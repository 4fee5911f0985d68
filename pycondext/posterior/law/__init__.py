"""The paper's model as a conditional law, with either kind of residual."""
