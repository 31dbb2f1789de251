//! A storage field that `__init__` sets part by part, as in `self.data.roles.admin = admin`.

use std::collections::BTreeMap;

use xpile_ir::visit::{VisitMut, walk_mut};
use xpile_ir::{Block, Change, Expr, ExprKind, Local, Place, Root, Step, StmtKind, Type};

/// Keeps the parts in variables until all have a value, and then sets the field whole.
pub(super) fn assemble_records(init: Block, storage: &Type) -> Block {
    let mut parts = Parts::default();
    let (mut whole, mut block) = (Vec::new(), Block::new());
    for mut stmt in init {
        parts.stmt(&mut stmt);
        let StmtKind::Assign(Place { root: Root::Storage, path, .. }, Change::Set(value)) = &mut stmt.kind else {
            block.push(stmt);
            continue;
        };
        match path[..] {
            [Step::Field(field), Step::Field(part)]
                if !whole.contains(&Some(field))
                    && !whole.contains(&None)
                    && let Some(record) = storage.part(field)
                    && let Some(fields) = record.fields()
                    && let Some(declared) = fields.list.get(part) =>
            {
                let local = Local::temporary(declared.name.clone(), declared.ty.clone());
                stmt.kind = StmtKind::Let(local.pattern(), value.take());
                block.push(stmt);
                let known = parts.0.entry(field).or_default();
                known.insert(part, local);
                if known.len() == fields.list.len() {
                    let value = Expr::record(record.clone(), known.values().map(Local::read).collect());
                    block.push(Place::storage(storage.clone()).field(field).set(value));
                    parts.0.remove(&field);
                    whole.push(Some(field));
                }
                continue;
            }
            [Step::Field(field)] => {
                parts.0.remove(&field);
                whole.push(Some(field));
            }
            [] => {
                parts.0.clear();
                whole.push(None);
            }
            _ => {}
        }
        block.push(stmt);
    }
    block
}

/// For each unfinished field, the variable of each part that is set.
#[derive(Default)]
struct Parts(BTreeMap<usize, BTreeMap<usize, Local>>);

impl VisitMut for Parts {
    fn expr(&mut self, expr: &mut Expr) {
        match &expr.kind {
            ExprKind::Field(record, part)
                if let Some(local) = record.as_stored().and_then(|field| self.0.get(&field)?.get(part)) =>
            {
                *expr = local.read().at(expr.span);
            }
            _ => walk_mut::expr(self, expr),
        }
    }

    fn place(&mut self, place: &mut Place) {
        walk_mut::place(self, place);
        if let (Root::Storage, [Step::Field(field), Step::Field(part), rest @ ..]) = (&place.root, &place.path[..])
            && let Some(local) = self.0.get(field).and_then(|parts| parts.get(part))
        {
            *place = Place { path: rest.to_vec(), ..local.place() };
        }
    }
}
