"""Components and figures: a result in, a description of the page out. Nothing is estimated here.

No component is changed once it is built, so those that no slider alters are cached.
"""
