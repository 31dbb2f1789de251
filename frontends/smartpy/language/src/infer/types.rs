//! Types under inference, and their unification.

use std::rc::Rc;

use indexmap::IndexMap;
use xpile_ir::Span;

use crate::tree::{Alias, Comments, Effects, Layout, Name, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ty(usize);

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Unknown,
    /// An `int` or a `nat`.
    Number,
    Scalar(Scalar),
    Built(Former, Vec<Ty>),
    Row(Rc<Row>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Former {
    Option,
    List,
    Set,
    /// Of `Small` or `Big`, a key and a value.
    Map,
    Small,
    Big,
    Contract,
    Ticket,
    Tuple,
    /// Of an argument, a result and `Effects`.
    Lambda,
    /// Of the storage that the lambda works on.
    Effects(Effects),
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub kind: RowKind,
    pub fields: IndexMap<Name, RowField>,
    /// An open row gains the fields that are asked of it.
    pub closed: bool,
    pub layout: Option<Layout>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RowKind {
    Record,
    Variant,
}

#[derive(Clone, Debug)]
pub(crate) struct RowField {
    pub ty: Ty,
    pub comments: Comments,
    /// Where it was first named.
    pub span: Span,
}

/// Why two types do not unify.
pub(crate) enum Clash {
    Types(Ty, Ty),
    /// A closed row lacks this field or case.
    Missing(Ty, Name),
    Layouts,
}

#[derive(Clone)]
struct Node {
    parent: Option<Ty>,
    size: usize,
    shape: Shape,
    alias: Option<Rc<Alias>>,
}

/// A union-find forest. A [`Ty`] is only ever an index into it.
#[derive(Default)]
pub(crate) struct Types {
    nodes: Vec<Node>,
    /// The nodes that the unification under way has overwritten.
    trail: Vec<(Ty, Node)>,
}

impl Types {
    pub fn add(&mut self, shape: Shape) -> Ty {
        self.nodes.push(Node { parent: None, size: 1, shape, alias: None });
        Ty(self.nodes.len() - 1)
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn unknown(&mut self) -> Ty {
        self.add(Shape::Unknown)
    }

    pub fn scalar(&mut self, scalar: Scalar) -> Ty {
        self.add(Shape::Scalar(scalar))
    }

    pub fn built(&mut self, former: Former, parts: impl Into<Vec<Ty>>) -> Ty {
        self.add(Shape::Built(former, parts.into()))
    }

    /// A closed record; unit if it has no fields.
    pub fn record(&mut self, fields: impl IntoIterator<Item = (Name, Ty)>, span: Span) -> Ty {
        let row = Row::new(RowKind::Record, fields, true, span);
        if row.fields.is_empty() { self.scalar(Scalar::Unit) } else { self.add(Shape::Row(Rc::new(row))) }
    }

    pub fn root(&self, mut ty: Ty) -> Ty {
        while let Some(parent) = self.nodes[ty.0].parent {
            ty = parent;
        }
        ty
    }

    pub fn shape(&self, ty: Ty) -> &Shape {
        &self.nodes[self.root(ty).0].shape
    }

    pub fn row(&self, ty: Ty) -> Option<&Row> {
        if let Shape::Row(row) = self.shape(ty) { Some(row) } else { None }
    }

    pub fn alias(&self, ty: Ty) -> Option<&Rc<Alias>> {
        self.nodes[self.root(ty).0].alias.as_ref()
    }

    pub fn set_alias(&mut self, ty: Ty, alias: Rc<Alias>) {
        let root = self.root(ty);
        self.nodes[root.0].alias.get_or_insert(alias);
    }

    /// The types directly inside `ty`.
    pub fn parts(&self, ty: Ty) -> Vec<Ty> {
        match self.shape(ty) {
            Shape::Built(_, parts) => parts.clone(),
            Shape::Row(row) => row.fields.values().map(|field| field.ty).collect(),
            Shape::Unknown | Shape::Number | Shape::Scalar(_) => Vec::new(),
        }
    }

    /// The type of a field or a case, which is added if `ty` is still open to it.
    pub fn field(&mut self, ty: Ty, kind: RowKind, name: &Name, span: Span) -> Option<Ty> {
        if let Some(field) = self.row(ty).filter(|row| row.kind == kind).and_then(|row| row.fields.get(name)) {
            return Some(field.ty);
        }
        let (root, fresh) = (self.root(ty), self.unknown());
        match &mut self.nodes[root.0].shape {
            shape @ Shape::Unknown => {
                *shape = Shape::Row(Rc::new(Row::new(kind, [(name.clone(), fresh)], false, span)))
            }
            Shape::Row(row) if row.kind == kind && !row.closed => {
                Rc::make_mut(row).fields.insert(name.clone(), RowField::new(fresh, span));
            }
            _ => return None,
        }
        Some(fresh)
    }

    /// Lets a record or a variant gain no more fields.
    pub fn close(&mut self, ty: Ty) {
        let root = self.root(ty);
        if let Shape::Row(row) = &mut self.nodes[root.0].shape {
            Rc::make_mut(row).closed = true;
        }
    }

    /// Makes the two types one, or changes nothing.
    pub fn unify(&mut self, a: Ty, b: Ty) -> Result<(), Clash> {
        let mut pending = vec![(a, b)];
        let mut outcome = Ok(());
        while let Some((a, b)) = pending.pop().filter(|_| outcome.is_ok()) {
            outcome = self.merge(self.root(a), self.root(b), &mut pending);
        }
        while let Some((ty, node)) = self.trail.pop() {
            if outcome.is_err() {
                self.nodes[ty.0] = node;
            }
        }
        outcome
    }

    fn merge(&mut self, a: Ty, b: Ty, pending: &mut Vec<(Ty, Ty)>) -> Result<(), Clash> {
        if a == b {
            return Ok(());
        }
        let shape = match (self.shape(a), self.shape(b)) {
            (Shape::Unknown, shape) | (shape, Shape::Unknown) | (Shape::Number, shape @ Shape::Number) => shape.clone(),
            // Scalars stay apart, so that the name of one does not spread to every number that meets it.
            (Shape::Scalar(left), Shape::Scalar(right)) if left == right => return Ok(()),
            (Shape::Number, shape @ Shape::Scalar(Scalar::Int | Scalar::Nat)) => {
                self.replace(a, Node { shape: shape.clone(), ..self.nodes[a.0].clone() });
                return Ok(());
            }
            (Shape::Scalar(Scalar::Int | Scalar::Nat), Shape::Number) => return self.merge(b, a, pending),
            (shape @ Shape::Built(left, ours), Shape::Built(right, theirs))
                if left == right && ours.len() == theirs.len() =>
            {
                pending.extend(ours.iter().copied().zip(theirs.iter().copied()).rev());
                shape.clone()
            }
            (Shape::Row(left), Shape::Row(right)) if left.kind == right.kind => {
                Shape::Row(self.merge_rows((a, left), (b, right), pending)?)
            }
            _ => return Err(Clash::Types(a, b)),
        };
        let (left, right) = (&self.nodes[a.0], &self.nodes[b.0]);
        let alias = left.alias.clone().or_else(|| right.alias.clone());
        let size = left.size + right.size;
        let (root, child) = if left.size >= right.size { (a, b) } else { (b, a) };
        self.replace(root, Node { parent: None, size, shape, alias });
        self.replace(child, Node { parent: Some(root), size, shape: Shape::Unknown, alias: None });
        Ok(())
    }

    /// The fields keep the order of the side that says more.
    fn merge_rows(&self, a: (Ty, &Rc<Row>), b: (Ty, &Rc<Row>), pending: &mut Vec<(Ty, Ty)>) -> Result<Rc<Row>, Clash> {
        for ((ty, row), (_, other)) in [(a, b), (b, a)] {
            if let Some(name) = other.fields.keys().find(|name| row.closed && !row.fields.contains_key(*name)) {
                return Err(Clash::Missing(ty, name.clone()));
            }
        }
        if a.1.layout.as_ref().zip(b.1.layout.as_ref()).is_some_and(|(left, right)| left != right) {
            return Err(Clash::Layouts);
        }
        pending.extend(a.1.fields.iter().filter_map(|(name, field)| Some((field.ty, b.1.fields.get(name)?.ty))));
        let weight = |(ty, row): (Ty, &Rc<Row>)| (row.closed, self.alias(ty).is_some(), row.layout.is_some());
        let (mut merged, other) = if weight(a) >= weight(b) { (a.1.clone(), b.1) } else { (b.1.clone(), a.1) };
        for (name, field) in &other.fields {
            if !merged.fields.contains_key(name) {
                Rc::make_mut(&mut merged).fields.insert(name.clone(), field.clone());
            }
        }
        if merged.layout.is_none() && other.layout.is_some() {
            Rc::make_mut(&mut merged).layout.clone_from(&other.layout);
        }
        Ok(merged)
    }

    fn replace(&mut self, ty: Ty, node: Node) {
        let old = std::mem::replace(&mut self.nodes[ty.0], node);
        self.trail.push((ty, old));
    }
}

impl Row {
    pub fn new(kind: RowKind, fields: impl IntoIterator<Item = (Name, Ty)>, closed: bool, span: Span) -> Self {
        let fields = fields.into_iter().map(|(name, ty)| (name, RowField::new(ty, span))).collect();
        Self { kind, fields, closed, layout: None }
    }
}

impl RowField {
    fn new(ty: Ty, span: Span) -> Self {
        Self { ty, comments: Comments::default(), span }
    }
}

impl RowKind {
    pub fn part(self) -> &'static str {
        match self {
            Self::Record => "field",
            Self::Variant => "case",
        }
    }
}
