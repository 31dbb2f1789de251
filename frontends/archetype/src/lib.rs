//! Reads Archetype into the IR.

#[allow(dead_code, unused_imports)]
mod renamed;
#[allow(dead_code, unused_imports)]
mod syntax;
