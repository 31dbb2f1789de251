//! Micheline, the tree in which Michelson's code, types and data are all written.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::Prim;

/// A Micheline expression.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Int(BigInt),
    String(String),
    Bytes(Vec<u8>),
    /// A primitive with its arguments and its annotations, each with its sigil (`%name`).
    Prim(Prim, Vec<Node>, Vec<String>),
    Seq(Vec<Node>),
}

impl Node {
    pub fn int(value: impl Into<BigInt>) -> Node {
        Node::Int(value.into())
    }

    pub fn string(text: impl Into<String>) -> Node {
        Node::String(text.into())
    }

    pub fn bytes(bytes: impl Into<Vec<u8>>) -> Node {
        Node::Bytes(bytes.into())
    }

    pub fn bool(value: bool) -> Node {
        Node::prim(if value { Prim::True } else { Prim::False })
    }

    /// A primitive without arguments.
    pub fn prim(prim: Prim) -> Node {
        Node::Prim(prim, Vec::new(), Vec::new())
    }

    /// A primitive with arguments.
    pub fn apply(prim: Prim, args: impl IntoIterator<Item = Node>) -> Node {
        Node::Prim(prim, args.into_iter().collect(), Vec::new())
    }

    pub fn seq(items: impl IntoIterator<Item = Node>) -> Node {
        Node::Seq(items.into_iter().collect())
    }

    /// Adds an annotation, given with its sigil. Only primitives take one.
    pub fn annotated(mut self, annotation: impl Into<String>) -> Node {
        if let Node::Prim(_, _, annotations) = &mut self {
            annotations.push(annotation.into());
        }
        self
    }

    /// The primitive and its arguments.
    pub fn as_prim(&self) -> Option<(Prim, &[Node])> {
        match self {
            Node::Prim(prim, args, _) => Some((*prim, args)),
            _ => None,
        }
    }

    pub fn as_seq(&self) -> Option<&[Node]> {
        match self {
            Node::Seq(items) => Some(items),
            _ => None,
        }
    }

    pub fn as_usize(&self) -> Option<usize> {
        match self {
            Node::Int(value) => value.to_usize(),
            _ => None,
        }
    }

    pub fn is(&self, prim: Prim) -> bool {
        matches!(self, Node::Prim(own, ..) if *own == prim)
    }

    /// The arguments of a primitive, or the items of a sequence.
    pub fn children(&self) -> &[Node] {
        match self {
            Node::Prim(_, children, _) | Node::Seq(children) => children,
            Node::Int(_) | Node::String(_) | Node::Bytes(_) => &[],
        }
    }

    pub fn children_mut(&mut self) -> &mut [Node] {
        match self {
            Node::Prim(_, children, _) | Node::Seq(children) => children,
            Node::Int(_) | Node::String(_) | Node::Bytes(_) => &mut [],
        }
    }

    pub fn annotations(&self) -> &[String] {
        match self {
            Node::Prim(_, _, annotations) => annotations,
            _ => &[],
        }
    }

    /// The `%` annotation, without its sigil. A bare `%` names nothing.
    pub fn field_annotation(&self) -> Option<&str> {
        self.annotations().iter().find_map(|text| text.strip_prefix('%')).filter(|name| !name.is_empty())
    }

    /// Whether `test` holds for this node or one inside it.
    pub fn any(&self, test: &mut impl FnMut(&Node) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    /// The length of the binary encoding, which is what the chain charges for.
    pub fn size(&self) -> usize {
        self.own_size() + self.children().iter().map(Node::size).sum::<usize>()
    }

    /// The length of the binary encoding, children excluded.
    pub fn own_size(&self) -> usize {
        match self {
            Node::Int(value) => 2 + (value.bits() as usize).saturating_sub(6).div_ceil(7),
            Node::String(text) => 5 + text.len(),
            Node::Bytes(bytes) => 5 + bytes.len(),
            Node::Seq(_) => 5,
            Node::Prim(_, args, annotations) => {
                let text = annotations.iter().map(|text| text.len() + 1).sum::<usize>().saturating_sub(1);
                match (args.len(), annotations.len()) {
                    (0..=2, 0) => 2,
                    (0..=2, _) => 6 + text,
                    _ => 10 + text,
                }
            }
        }
    }
}

impl From<Prim> for Node {
    fn from(prim: Prim) -> Node {
        Node::prim(prim)
    }
}
