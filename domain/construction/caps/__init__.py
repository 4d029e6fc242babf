"""The arithmetic of caps. It works on arrays of weights, and knows nothing of rulebooks."""
