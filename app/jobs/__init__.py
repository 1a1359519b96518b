"""A job's life, a file a stage: plan, run a chunk, conclude a set, total. steps.py strings them together."""
