"""The modules of tools/bench and tools/reproduce."""
