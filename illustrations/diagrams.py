"""The manual's diagrams, by the names of their files."""

from illustrations import aperture, conventions, library, workflow_graph

DIAGRAMS = {
    "axes": conventions.draw_axes,
    "aperture": aperture.draw_aperture,
    "stack": conventions.draw_stack,
    "patterns": library.draw_patterns,
    "loaded-loop": library.draw_loaded_loop,
    "mesh": library.draw_mesh,
    "workflow": workflow_graph.draw_workflow,
}
