"""Arrays, their codec, keyed draws and the compiling of kernels. Nothing here is part of a network."""
