"""What a board holds besides etched metal: vias and lumped parts."""
