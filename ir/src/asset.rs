//! Assets: a storage field that holds a table, with queries and instructions over its rows.
//!
//! Reading one row needs nothing special. `a[k]` is `Op::Get` on the storage field, `a[k].f` is a `Field` of its
//! `Unwrap` with [`Asset::not_found`], and `a.to_container()` is the field itself.

use crate::{Change, Comments, Expr, Local, Name, Span, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AssetId(pub usize);

#[derive(Clone, Debug)]
pub struct Asset {
    /// As error values spell it.
    pub name: Name,
    /// The index of its storage field: any kind of map from `key` to `value`, or a set of `key`. `Contract::init`
    /// sets it to an empty one, then has an [`Action::Add`] for each initial row, or a plain `Put` for one whose
    /// links hold keys, which nothing checks.
    pub field: usize,
    /// A record of all fields as declared. A partition or an aggregate is a set of keys.
    pub row: Type,
    /// The fields of `row` that identify it, in the key's order.
    pub keys: Vec<usize>,
    /// The key field's type, or a tuple of several.
    pub key: Type,
    /// A record of the other fields in their order, or unit if there is none.
    pub value: Type,
    /// For each field of `row`.
    pub defaults: Vec<Option<Expr>>,
    pub links: Vec<Link>,
    pub comments: Comments,
    pub span: Span,
}

/// A field that holds keys of another asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// Its index in the owner's `row`.
    pub field: usize,
    pub kind: LinkKind,
    pub target: AssetId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    /// Owns its rows: they are added and removed through it.
    Partition,
    /// Refers to rows that exist already.
    Aggregate,
}

/// Some rows of an asset, in an order. Fields are indices in [`Asset::row`], and a `row` variable has that type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Rows {
    All(AssetId),
    /// A view held in a value: a list or a set of keys.
    Keys(AssetId, Expr),
    /// The partition or aggregate `owner[key].field`, whose rows belong to `target`.
    Linked {
        owner: AssetId,
        key: Expr,
        field: usize,
        target: AssetId,
    },
    Select {
        rows: Box<Rows>,
        row: Local,
        predicate: Expr,
    },
    /// Stable, and by the first field first.
    Sort {
        rows: Box<Rows>,
        by: Vec<(usize, Direction)>,
    },
    Head(Box<Rows>, Expr),
    Tail(Box<Rows>, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Ascending,
    Descending,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    /// A list of keys: the view as a value, and what `for` walks.
    Keys,
    Count,
    Contains(Expr),
    /// An option of a key.
    Nth(Expr),
    Sum {
        row: Local,
        value: Expr,
    },
}

/// A new row is a record with the fields of [`Asset::row`], defaults filled in, except that a partition is a list of
/// new rows of its asset. The same goes for the values that [`Changes`] set in or add to a partition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// A new row; on an aggregate, a key.
    Add(Expr),
    Put(Expr),
    /// Also `a[key].f := value` and its kin.
    Update(Expr, Changes),
    AddUpdate(Expr, Changes),
    UpdateAll(Changes),
    Remove(Expr),
    /// A key and an option of [`Asset::value`].
    PutRemove(Expr, Expr),
    RemoveIf {
        row: Local,
        predicate: Expr,
    },
    RemoveAll,
    Clear,
}

/// Changes to fields of one row. Every operand sees the row as it was, which `row` holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Changes {
    pub row: Local,
    pub fields: Vec<(usize, Change)>,
}

impl Asset {
    pub fn link(&self, field: usize) -> Option<&Link> {
        self.links.iter().find(|link| link.field == field)
    }

    /// Where a field of `row` lies in `value`; `None` for a key field.
    pub fn value_index(&self, field: usize) -> Option<usize> {
        (!self.keys.contains(&field)).then(|| field - self.keys.iter().filter(|&&key| key < field).count())
    }

    /// Whether `add_update` with these changes writes a whole new row, so that the other fields return to their
    /// defaults. The official compiler does that when exactly the fields without a default are set.
    pub fn is_replaced_by(&self, changes: &Changes) -> bool {
        let is_needed =
            |field: &usize| !self.keys.contains(field) && self.defaults.get(*field).is_some_and(Option::is_none);
        let sets_needed = |(field, change): &(usize, Change)| matches!(change, Change::Set(_)) && is_needed(field);
        changes.fields.iter().all(sets_needed)
            && changes.fields.len() == (0..self.defaults.len()).filter(is_needed).count()
    }

    pub fn not_found(&self) -> Expr {
        self.error("ASSET_NOT_FOUND")
    }

    pub fn error(&self, code: &str) -> Expr {
        Expr::tuple([Expr::string(code), Expr::string(self.name.clone())])
    }
}

impl Rows {
    pub fn asset(&self) -> AssetId {
        match self {
            Self::All(asset) | Self::Keys(asset, _) | Self::Linked { target: asset, .. } => *asset,
            Self::Select { rows, .. } | Self::Sort { rows, .. } | Self::Head(rows, _) | Self::Tail(rows, _) => {
                rows.asset()
            }
        }
    }
}
