"""Published niching algorithms, one a file, on the adapter in `generational`."""
