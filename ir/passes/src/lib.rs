//! Passes from IR to IR, shared between front ends and back ends.
