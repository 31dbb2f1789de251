//! Assets as plain maps and sets, with every check and error that Archetype gives them.

mod instructions;
mod links;
mod queries;
mod table;

use xpile_ir::visit::{VisitMut, walk_mut};
use xpile_ir::{Action, AssetId, Block, Change, Contract, Expr, ExprKind, FunctionEffects, Rows, Stmt, StmtKind};

use super::helpers::replacing;
use table::Table;

pub fn lower(contract: &mut Contract) {
    if contract.assets.is_empty() {
        return;
    }
    let tables =
        contract.assets.iter().enumerate().map(|(at, asset)| Table::new(AssetId(at), asset, contract)).collect();
    let mut pass = Assets { tables, effects: FunctionEffects::new(contract), in_init: true };
    contract.init = pass.initial_rows(std::mem::take(&mut contract.init));
    pass.block(&mut contract.init);
    pass.in_init = false;
    walk_mut::contract(&mut pass, contract);
}

struct Assets {
    tables: Vec<Table>,
    effects: FunctionEffects,
    /// An initial row may refer to an asset that is filled later.
    in_init: bool,
}

impl VisitMut for Assets {
    fn expr(&mut self, expr: &mut Expr) {
        if let ExprKind::Query(rows, answer) = &expr.kind {
            *expr = self.answer(Rows::clone(rows), *answer.clone(), &expr.ty).at(expr.span);
        }
        walk_mut::expr(self, expr);
    }

    fn block(&mut self, block: &mut Block) {
        for stmt in std::mem::take(block) {
            match stmt.kind {
                StmtKind::Asset(rows, action) => {
                    block.extend(replacing(stmt.comments, stmt.span, self.instruction(rows, action)));
                }
                _ => block.push(stmt),
            }
        }
        walk_mut::block(self, block);
    }
}

impl Assets {
    fn table(&self, id: AssetId) -> &Table {
        &self.tables[id.0]
    }

    /// Moves rows with distinct literal keys into the literal that starts their asset.
    fn initial_rows(&self, init: Block) -> Block {
        let mut merged: Block = Vec::new();
        let mut keys = std::collections::HashSet::new();
        for stmt in init {
            if let StmtKind::Asset(Rows::All(id), Action::Add(row)) = &stmt.kind
                && let (table, ExprKind::Record(fields)) = (self.table(*id), &row.kind)
                && let Some(Stmt { kind: StmtKind::Assign(place, Change::Set(literal)), comments, .. }) =
                    merged.last_mut()
                && *place == table.place
                && table.partitions().next().is_none()
                && let (key, value) = table.split(fields.clone())
                && is_apart(&key, literal)
                && keys.insert((*id, key.clone()))
            {
                match &mut literal.kind {
                    ExprKind::List(elements) => elements.push(key),
                    ExprKind::Map(entries) => entries.push((key, value)),
                    _ => {
                        merged.push(stmt);
                        continue;
                    }
                }
                comments.above.extend(stmt.comments.above.into_iter().chain(stmt.comments.beside));
            } else {
                merged.push(stmt);
            }
        }
        merged
    }
}

/// Whether `key` can join the table written as `literal` unchecked: it is the first, or all keys are written out.
fn is_apart(key: &Expr, literal: &Expr) -> bool {
    let is_written = |key: &Expr| !key.any(|part| !matches!(part.kind, ExprKind::Literal(_) | ExprKind::Tuple(_)));
    let first = match &literal.kind {
        ExprKind::List(elements) => elements.first(),
        ExprKind::Map(entries) => entries.first().map(|(key, _)| key),
        _ => return false,
    };
    first.is_none_or(|first| is_written(first) && is_written(key))
}
