"""SBML and Antimony, translated to and from the model file. They need the extra `sbml`."""
