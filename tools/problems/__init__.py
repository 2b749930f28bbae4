"""Random problems with known answers, for tools/campaign."""
