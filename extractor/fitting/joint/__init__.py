"""Several measurements of one device: values marked `shared` are one for all, the rest one a bias."""
