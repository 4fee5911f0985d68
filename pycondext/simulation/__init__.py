"""What follows from any conditional law: episodes, their extent, and events anywhere."""
