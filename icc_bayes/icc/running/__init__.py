"""Running the methods, and making a comparison's rows and findings from them."""
