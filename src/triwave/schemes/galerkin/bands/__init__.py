"""The 3-wave collisions on a fixed grid of hundreds of cells, where blocks are slow."""
