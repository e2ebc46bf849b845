"""What a run hands back: `Results`, and the folder with its tables and report."""
