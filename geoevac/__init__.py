"""City-scale evacuation studies on OpenStreetMap roads."""
