"""The estimator by penalised likelihood."""
