"""What a plan must achieve: the hypothesis, the criterion for its power, and what is solved for."""
