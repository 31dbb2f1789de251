//! What goes wrong in reading and in checking Micheline.

use std::fmt;
use std::ops::Range;

use crate::Node;

/// Text or JSON that is not Micheline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub message: String,
    /// Byte offsets in the text.
    pub span: Range<usize>,
}

impl SyntaxError {
    pub(crate) fn new(message: impl Into<String>, span: Range<usize>) -> SyntaxError {
        SyntaxError { message: message.into(), span }
    }
}

/// Micheline that the chain would reject.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeError {
    pub message: String,
    /// The way from the checked node to the one at fault, as indices into [`Node::children`].
    pub path: Vec<usize>,
}

/// A [`TypeError`] on its way up. It knows its node by address, so that checking keeps no paths.
#[derive(Debug)]
pub(crate) struct Fault {
    message: String,
    culprit: *const Node,
}

pub(crate) type Checked<T> = Result<T, Fault>;

impl Fault {
    pub fn at(node: &Node, message: impl Into<String>) -> Fault {
        Fault { message: message.into(), culprit: node }
    }

    pub fn within(self, root: &Node) -> TypeError {
        let mut path = Vec::new();
        find(root, self.culprit, &mut path);
        TypeError { message: self.message, path }
    }
}

fn find(node: &Node, culprit: *const Node, path: &mut Vec<usize>) -> bool {
    if std::ptr::eq(node, culprit) {
        return true;
    }
    for (index, child) in node.children().iter().enumerate() {
        path.push(index);
        if find(child, culprit, path) {
            return true;
        }
        path.pop();
    }
    false
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Display for TypeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for SyntaxError {}

impl std::error::Error for TypeError {}
