"""The routes of the console, in a module for each thing that it shows."""
