"""What fills the mesh: dielectrics, metal, and the corrections at its edges."""
