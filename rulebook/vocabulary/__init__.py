"""Words that rules and data share. Nothing here loads numpy or pandas."""
