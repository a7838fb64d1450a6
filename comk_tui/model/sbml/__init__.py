"""SBML and Antimony, which are translated to and from the model file. They need the extra `sbml`."""
