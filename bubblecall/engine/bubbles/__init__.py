"""The bubbles method: pairs of paths that part and meet again."""
