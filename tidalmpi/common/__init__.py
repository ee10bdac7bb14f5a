"""What every layer shares: errors, constants and the result columns."""
