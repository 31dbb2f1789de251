//! From text to a syntax tree: the lexer, the parser and the tree itself.

pub mod ast;
mod lexer;
mod number;
mod parser;
mod token;

pub use parser::parse;
pub use token::{Comment, Literal};
