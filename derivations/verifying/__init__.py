"""`verify`: published claims, and second opinions on a derivation and its module."""
