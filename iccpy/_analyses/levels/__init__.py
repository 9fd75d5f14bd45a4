"""The multilevel design: covariates, nested levels and the latent scale."""
