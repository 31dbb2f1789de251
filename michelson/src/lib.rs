//! Micheline in text, JSON and binary, and the Michelson type checker.

mod node;

pub use node::Node;
