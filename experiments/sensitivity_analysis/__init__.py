"""The paper's sensitivity analysis."""
