"""What both engines compile with: the vector types, small algebra and the cache."""
