"""The live picture that watch and demo show."""
