//! Reads Archetype into the IR.
