"""Turn roads, zones and destinations into orders: whole-lane reversals and a timetable, with a proven bound."""
