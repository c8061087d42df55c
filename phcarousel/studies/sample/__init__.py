"""From measured picks to throughput: analysis, replay, intervals and doubts."""
