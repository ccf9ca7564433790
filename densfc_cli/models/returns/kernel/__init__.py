"""Kernel densities of past returns (Yao, Huang and Cai 2023)."""
