"""Orders: their `sizes` as a model, a `history` of real ones, and the `places` of their items."""

from .sizes import DEFAULT_STRATEGY, STRATEGIES, Lines, Orders, Strategy, build_orders

__all__ = ["DEFAULT_STRATEGY", "STRATEGIES", "Lines", "Orders", "Strategy", "build_orders"]
