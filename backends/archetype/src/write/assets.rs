//! Queries and instructions on assets.

use xpile_ir::{Action, Answer, Asset, Change, Changes, Direction, Expr, ExprKind, Local, Op, Rows, Span};

use super::{Place, Routine, Writer};
use crate::prepare::is_unspecified;
use crate::tree::{Expr as Written, Line, Piece};

/// The `asset[key]` of a row that must exist, if a missing one fails as in `asset[key].field`.
pub fn row_lookup<'e>(row: &'e Expr, assets: &[Asset]) -> Option<&'e Expr> {
    let ExprKind::Unwrap { value, error, .. } = &row.kind else { return None };
    let ExprKind::Op(Op::Get, operands) = &value.kind else { return None };
    let field = operands.last()?.as_stored()?;
    assets
        .iter()
        .any(|asset| asset.field == field && (is_unspecified(error) || **error == asset.not_found()))
        .then_some(value)
}

/// The row of a key and a value that are both written out.
pub fn row_of(asset: &Asset, key: &Expr, value: &Expr) -> Expr {
    let part = |whole: &Expr, index: usize| match &whole.kind {
        ExprKind::Tuple(parts) | ExprKind::Record(parts) => parts.get(index).cloned().unwrap_or_else(Expr::unit),
        _ => whole.clone().field(index),
    };
    let field = |field: usize| match (asset.value_index(field), asset.keys.iter().position(|key| *key == field)) {
        (Some(index), _) => part(value, index),
        (None, Some(index)) if asset.keys.len() > 1 => part(key, index),
        (None, _) => key.clone(),
    };
    Expr::record(asset.row.clone(), (0..asset.defaults.len()).map(field).collect())
}

impl Writer<'_> {
    pub(super) fn asset_name(&self, asset: usize) -> String {
        self.contract
            .assets
            .get(asset)
            .and_then(|asset| self.globals.stored.get(asset.field))
            .cloned()
            .unwrap_or_default()
    }

    /// The asset whose container `expr` reads.
    pub(super) fn stored_asset(&self, expr: &Expr) -> Option<usize> {
        let field = expr.as_stored()?;
        self.contract.assets.iter().position(|asset| asset.field == field)
    }

    pub(super) fn rows(&mut self, rows: &Rows) -> Written {
        match rows {
            Rows::All(asset) => Written::Atom(self.asset_name(asset.0)),
            Rows::Keys(_, keys) => self.value(keys, Place::Exact),
            Rows::Linked { owner, key, field, .. } => {
                let name = self
                    .globals
                    .asset_fields
                    .get(owner.0)
                    .and_then(|names| names.get(*field))
                    .cloned()
                    .unwrap_or_default();
                Written::Atom(self.asset_name(owner.0)).index(self.value(key, Place::Declared)).field(&name)
            }
            Rows::Select { rows, row, predicate } => self.rows(rows).method("select", [self.with_row(row, predicate)]),
            Rows::Sort { rows, by } => {
                let names = self.globals.asset_fields.get(rows.asset().0).cloned().unwrap_or_default();
                // The official compiler gets several criteria wrong, but its sort is stable.
                by.iter().rev().fold(self.rows(rows), |sorted, (field, direction)| {
                    let field = Written::atom(names.get(*field).map_or("", String::as_str));
                    sorted.method(
                        "sort",
                        [if *direction == Direction::Descending { Written::call("desc", [field]) } else { field }],
                    )
                })
            }
            Rows::Head(rows, count) => self.rows(rows).method("head", [self.value(count, Place::Exact)]),
            Rows::Tail(rows, count) => self.rows(rows).method("tail", [self.value(count, Place::Exact)]),
        }
    }

    fn with_row(&mut self, row: &Local, value: &Expr) -> Written {
        self.alias(row, "the");
        self.value(value, Place::Exact)
    }

    pub(super) fn query(&mut self, rows: &Rows, answer: &Answer) -> Written {
        let written = self.rows(rows);
        match answer {
            Answer::Keys if matches!(rows, Rows::All(_) | Rows::Linked { .. }) => {
                written.method("select", [Written::atom("true")])
            }
            Answer::Keys => written,
            Answer::Count => written.method("count", []),
            Answer::Contains(key) => written.method("contains", [self.value(key, Place::Declared)]),
            Answer::Nth(index) => written.method("nth", [self.value(index, Place::Exact)]),
            Answer::Sum { row, value } => match &value.kind {
                ExprKind::Field(whole, field) if **whole == row.read() => {
                    written.method("sum", [Written::Atom(self.member(&row.ty, *field))])
                }
                _ => written.method("sum", [self.with_row(row, value)]),
            },
        }
    }

    pub(super) fn asset_instruction(&mut self, rows: &Rows, action: &Action, span: Span) -> Line {
        let target = self.rows(rows);
        let (name, arguments) = match action {
            Action::Add(key) if !matches!(self.asset_part(&key.ty), Some((_, xpile_ir::AssetPart::Row))) => {
                ("add", vec![self.value(key, Place::Declared)])
            }
            Action::Add(row) => ("add", vec![self.row(row, true)]),
            Action::Put(row) => ("put", vec![self.row(row, true)]),
            Action::Remove(key) => ("remove", vec![self.value(key, Place::Declared)]),
            Action::Update(key, changes) => return self.update(target, key, changes, span),
            Action::AddUpdate(key, changes) => {
                ("add_update", vec![self.value(key, Place::Declared), self.changes(changes, span)])
            }
            Action::UpdateAll(changes) => ("update_all", vec![self.changes(changes, span)]),
            Action::PutRemove(key, value) => {
                ("put_remove", vec![self.value(key, Place::Declared), self.value(value, Place::Declared)])
            }
            Action::RemoveIf { row, predicate } => ("remove_if", vec![self.with_row(row, predicate)]),
            Action::RemoveAll => ("remove_all", Vec::new()),
            Action::Clear => ("clear", Vec::new()),
        };
        vec![Piece::Any(target.method(name, arguments))]
    }

    fn update(&mut self, asset: Written, key: &Expr, changes: &Changes, span: Span) -> Line {
        let mut changes = changes.clone();
        let own = self.contract.assets.iter().find(|asset| asset.row == changes.row.ty);
        if let Some(own) = own {
            let old = Expr::op(Op::Get, [key.clone(), self.contract.stored(own.field)]).or_fail(own.not_found());
            let mut from_storage = xpile_ir::visit::RewriteExprs(|expr: &mut Expr| {
                if let ExprKind::Field(row, field) = &expr.kind
                    && **row == changes.row.read()
                    && let ExprKind::Record(fields) = row_of(own, key, &old).kind
                    && let Some(value) = fields.get(*field)
                {
                    *expr = value.clone();
                }
            });
            let operands = changes.fields.iter_mut().flat_map(|(_, change)| change.operands_mut());
            operands.for_each(|operand| xpile_ir::visit::VisitMut::expr(&mut from_storage, operand));
        }
        let key = self.value(key, Place::Declared);
        match changes.fields.as_slice() {
            [(field, change)] if own.is_some_and(|own| own.link(*field).is_none()) && self.suits_a_field(change) => {
                let target = asset.index(key).field(&self.member(&changes.row.ty, *field));
                self.change(target, &changes.row.read().field(*field).ty, change)
            }
            _ => vec![Piece::Any(asset.method("update", [key, self.changes(&changes, span)]))],
        }
    }

    /// Whether to write `asset[key].field := …`, which a function with a result loses.
    fn suits_a_field(&self, change: &Change) -> bool {
        match change {
            Change::AddAll(_) | Change::RemoveAll(_) => false,
            Change::Set(_) | Change::Apply(..) | Change::Decrease { .. } => self.routine != Routine::MixedFunction,
            _ => true,
        }
    }

    fn changes(&mut self, changes: &Changes, span: Span) -> Written {
        let row = changes.row.read();
        if changes
            .fields
            .iter()
            .flat_map(|(_, change)| change.operands())
            .any(|operand| operand.any(|part| *part == row))
        {
            return self.refuse(
                span,
                "the official compiler cannot read a row's fields in its own changes",
                "read them with `asset[key].field`",
            );
        }
        let change = |(field, change): &(usize, Change)| {
            let (operator, value) = self.assignment(&row.clone().field(*field).ty, change)?;
            Some((format!("{} {operator}", self.member(&row.ty, *field)), value))
        };
        match changes.fields.iter().map(change).collect() {
            Some(fields) => Written::Record { base: None, fields },
            None => self.unprepared(span, "this change to a row"),
        }
    }

    /// A new row. With `short`, fields that have their default are left out.
    pub(super) fn row(&mut self, row: &Expr, short: bool) -> Written {
        let asset = self.asset_part(&row.ty).and_then(|(asset, _)| self.contract.assets.get(asset));
        let (ExprKind::Record(values), Some(asset)) = (&row.kind, asset) else {
            return self.unprepared(row.span, "this row");
        };
        let is_default = |field: usize, value: &Expr| {
            short && asset.defaults.get(field).is_some_and(|default| default.as_ref() == Some(value))
        };
        let order = asset.row.fields().map(|fields| fields.layout.leaves()).unwrap_or_default();
        let given = order
            .into_iter()
            .filter_map(|field| Some((field, values.get(field)?)))
            .filter(|(field, value)| asset.keys.contains(field) || !is_default(*field, value));
        let fields = given
            .map(|(field, value)| (format!("{} =", self.member(&asset.row, field)), self.value(value, Place::Declared)))
            .collect();
        Written::Record { base: None, fields }
    }
}
