//! The Michelson interpreter.
