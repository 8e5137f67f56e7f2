"""The paper's theory: enumerating and counting procedures, their polynomials and their zones."""
