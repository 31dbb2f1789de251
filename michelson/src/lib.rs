//! Micheline in text, JSON and binary, and the Michelson type checker.

mod node;
mod prim;

pub use node::Node;
pub use prim::Prim;
