"""Q1 codes, their preparation, factory, decoder and Steane round."""
