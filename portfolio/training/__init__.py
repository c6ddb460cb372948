"""What is learnt from a scenario: the portfolio, the presolver and the model."""
