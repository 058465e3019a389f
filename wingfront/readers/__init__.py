"""Read users' files as people save them."""
