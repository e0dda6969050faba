"""Proves the TLA+ specifications for every n. docs/proofs.md explains the method and what it trusts."""
