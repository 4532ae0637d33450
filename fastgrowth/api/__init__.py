"""The public functions and classes. Each checks its call, goes down to the floors below, and wraps the answer."""
