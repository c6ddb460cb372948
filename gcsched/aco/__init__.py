"""The ant colony of Groleaz, Ndiaye and Solnon (GECCO 2020), and options beyond it."""
