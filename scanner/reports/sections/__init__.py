"""What a report says, a subject a module."""
