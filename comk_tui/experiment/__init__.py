"""The parts that experiment kinds are built from: settings, and steps that they share."""
