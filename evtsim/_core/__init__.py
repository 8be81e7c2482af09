"""What every layer shares: checks, errors, results, data, configs' types and the engine."""
