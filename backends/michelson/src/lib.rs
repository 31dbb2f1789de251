//! Compiles the IR to Michelson.
