"""The live view, in Mesa's SolaraViz."""
