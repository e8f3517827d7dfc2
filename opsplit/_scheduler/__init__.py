"""The one engine: it compiles an expression into a plan, and iterates."""
