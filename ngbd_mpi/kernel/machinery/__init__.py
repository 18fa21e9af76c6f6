"""Makes machine code of the kernel's functions, and calls it."""
