"""The C inner loops. Each module here wraps one C file, and checks the shapes that the C code trusts."""
