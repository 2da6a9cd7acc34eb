"""The wording of every warning: what is legal and true, but probably not what was meant."""
