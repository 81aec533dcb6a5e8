"""Methods that pool the analyses of several imputed copies of a trial."""
