"""What a study can judge beside xi. A file's name is its target's."""
