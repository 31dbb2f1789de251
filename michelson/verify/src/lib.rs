//! Holds two Michelson scripts against each other.
