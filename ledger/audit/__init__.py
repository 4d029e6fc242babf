"""What an auditor does: follow the trail, prove it, rebuild from it, and carry it away."""
