"""The `cva` command."""
