"""One module a tab: which plots it holds, and how to read them."""
