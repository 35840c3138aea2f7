"""What a copula fit says of rows: scores, predictions, imputations and replicates."""
