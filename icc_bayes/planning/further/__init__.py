"""Further questions about a plan: other assumptions, other designs at its cost, a pilot, and a second look."""
