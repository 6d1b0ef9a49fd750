"""Molecules, crystals and simulations. Lengths come in ångströms, and types as elements."""
