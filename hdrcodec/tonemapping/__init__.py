"""The tone mappers, and what makes a base look right."""
