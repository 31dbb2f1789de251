//! The fields of a record or the cases of a variant, and the binary tree in which they lie on the wire.

use super::Type;
use crate::{Comments, Name};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fields {
    /// In the author's order; never empty. Code refers to a field or a case by its index here.
    pub list: Vec<Field>,
    pub layout: Layout,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// The name in the source.
    pub name: Name,
    /// The name on the wire, without `%`. A lone field's never gets there.
    pub annotation: Option<Name>,
    /// Unit for a case without a payload.
    pub ty: Type,
    pub comments: Comments,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    Leaf(usize),
    Pair(Box<Layout>, Box<Layout>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

impl Field {
    /// A field whose annotation is its name.
    pub fn new(name: impl Into<Name>, ty: Type) -> Self {
        let name = name.into();
        Self { annotation: Some(name.clone()), name, ty, comments: Comments::default() }
    }

    pub fn unannotated(name: impl Into<Name>, ty: Type) -> Self {
        Self { annotation: None, ..Self::new(name, ty) }
    }
}

impl Fields {
    /// A right comb in the order given.
    pub fn comb(list: Vec<Field>) -> Self {
        Self { layout: Layout::comb(0..list.len()), list }
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.list.iter().position(|field| &*field.name == name)
    }
}

impl Layout {
    pub fn pair(left: Layout, right: Layout) -> Self {
        Self::Pair(Box::new(left), Box::new(right))
    }

    /// `(a (b (c d)))`. Without leaves it is a lone leaf, which nothing reads.
    pub fn comb(leaves: impl IntoIterator<Item = usize, IntoIter: DoubleEndedIterator>) -> Self {
        let leaves = leaves.into_iter().rev().map(Self::Leaf);
        leaves.reduce(|right, left| Self::pair(left, right)).unwrap_or(Self::Leaf(0))
    }

    /// The tree whose left side takes half of the leaves, rounded down.
    pub fn balanced(leaves: &[usize]) -> Self {
        Self::split(leaves, |count| count / 2)
    }

    /// The tree whose left side takes `left_count(n)` of `n` leaves, at every level.
    pub fn split(leaves: &[usize], left_count: fn(usize) -> usize) -> Self {
        if leaves.len() < 2 {
            return Self::comb(leaves.iter().copied());
        }
        let (left, right) = leaves.split_at(left_count(leaves.len()).clamp(1, leaves.len() - 1));
        Self::pair(Self::split(left, left_count), Self::split(right, left_count))
    }

    /// The leaves from left to right.
    pub fn leaves(&self) -> Vec<usize> {
        let (mut leaves, mut pending) = (Vec::new(), vec![self]);
        while let Some(layout) = pending.pop() {
            match layout {
                Self::Leaf(leaf) => leaves.push(*leaf),
                Self::Pair(left, right) => pending.extend([&**right, &**left]),
            }
        }
        leaves
    }

    /// The way from the root to `leaf`.
    pub fn path(&self, leaf: usize) -> Option<Vec<Side>> {
        let mut path = self.path_upwards(leaf)?;
        path.reverse();
        Some(path)
    }

    fn path_upwards(&self, leaf: usize) -> Option<Vec<Side>> {
        match self {
            Self::Leaf(here) => (*here == leaf).then(Vec::new),
            Self::Pair(left, right) => {
                [(Side::Left, left), (Side::Right, right)].into_iter().find_map(|(side, half)| {
                    let mut path = half.path_upwards(leaf)?;
                    path.push(side);
                    Some(path)
                })
            }
        }
    }

    /// Whether the tree is a right comb, in any order of leaves.
    pub fn is_comb(&self) -> bool {
        match self {
            Self::Leaf(_) => true,
            Self::Pair(left, right) => matches!(**left, Self::Leaf(_)) && right.is_comb(),
        }
    }

    /// Builds a value of the same shape.
    pub fn fold<T>(&self, leaf: &mut impl FnMut(usize) -> T, pair: &mut impl FnMut(T, T) -> T) -> T {
        match self {
            Self::Leaf(index) => leaf(*index),
            Self::Pair(left, right) => {
                let (left, right) = (left.fold(leaf, pair), right.fold(leaf, pair));
                pair(left, right)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Layout, Side};

    fn text(layout: &Layout) -> String {
        layout.fold(&mut |leaf| leaf.to_string(), &mut |left, right| format!("({left} {right})"))
    }

    #[test]
    fn shapes() {
        assert_eq!(text(&Layout::comb(0..4)), "(0 (1 (2 3)))");
        assert_eq!(text(&Layout::balanced(&[4, 3, 2, 1, 0])), "((4 3) (2 (1 0)))");
    }

    #[test]
    fn paths_lead_to_their_leaf() {
        let layout = Layout::balanced(&[4, 3, 2, 1, 0]);
        assert_eq!(layout.path(1), Some(vec![Side::Right, Side::Right, Side::Left]));
        assert_eq!(layout.leaves(), [4, 3, 2, 1, 0]);
    }
}
