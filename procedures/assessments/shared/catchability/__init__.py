"""How an assessment lets catchability change: the options, and the matrices that they make."""
