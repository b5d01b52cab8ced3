"""The sources that come with localcore, found through the `localcore.adapters` entry points."""
