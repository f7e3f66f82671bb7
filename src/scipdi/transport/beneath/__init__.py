"""The network beneath RaSTA: what it says, what else it carries, and how it is set up."""
