"""What a command shows to a person or hands to a program."""
