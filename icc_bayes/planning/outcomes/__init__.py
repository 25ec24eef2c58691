"""What is compared between the conditions. Each outcome has its variance, its wording and its simulation."""
