"""The Python interface. `sitegen/__init__.py` names what is public."""
