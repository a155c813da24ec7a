"""Running parallel jobs through cmd.sh's launchers."""
