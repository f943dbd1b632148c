"""The kinds of experiment. Each checks a trial's input and returns the plan that does its work."""
