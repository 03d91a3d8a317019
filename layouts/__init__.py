"""Components and figures: a result in, a description of the page out. Nothing is estimated here."""
