"""The study and every frame, each declared once with its meaning and unit."""
