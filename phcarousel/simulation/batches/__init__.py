"""Real orders, picked in batches: `engine` has the rules, and `estimate` the front."""
