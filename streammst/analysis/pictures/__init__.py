"""Pictures of a forest, and of its clusters: a page to explore (`page/`), or a still picture (`still/`).

Both draw the same dots, in the same places and colours. A large forest is first reduced to a sketch.
"""
