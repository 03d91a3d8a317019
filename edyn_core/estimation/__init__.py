"""From observations to dynamics. Equation numbers are those of Müller & Yao (2010)."""
