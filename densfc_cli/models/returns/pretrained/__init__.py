"""The default forecast: small networks, trained once on many assets. docs/auto.md is their model card."""
