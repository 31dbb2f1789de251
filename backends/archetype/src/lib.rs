//! Writes the IR as Archetype.
