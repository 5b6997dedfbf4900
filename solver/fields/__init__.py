"""The fields on one mesh: time stepping in Meep, and the projection that turns them into S."""
