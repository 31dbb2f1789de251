//! Archetype changes only a variable or one field of it. Anything deeper is read, changed and written back.

use xpile_ir::visit::{RewriteExprs, RewriteStmts, VisitMut, walk_mut};
use xpile_ir::{
    Block, Change, Contract, Expr, ExprKind, FunctionEffects, Local, Op, Place, Root, Step, Stmt, StmtKind, Type,
    TypeKind as T,
};

use super::{commented, has_effects, shared};

/// Leaves no `Step::Entry`. Changes in a row to one entry share one read and one write.
pub fn through_entries(contract: &mut Contract) {
    let known = contract.declarations();
    walk_mut::contract(&mut Entries { contract: &known, effects: FunctionEffects::new(&known) }, contract);
}

struct Entries<'a> {
    contract: &'a Contract,
    effects: FunctionEffects,
}

/// `map[key]`, copied into a variable.
struct Opened {
    map: Place,
    written_key: Expr,
    key: Expr,
    copy: Local,
}

impl VisitMut for Entries<'_> {
    fn block(&mut self, block: &mut Block) {
        walk_mut::block(self, block);
        *block = self.rewritten(std::mem::take(block));
    }
}

impl Entries<'_> {
    fn rewritten(&self, block: Block) -> Block {
        let (mut out, mut pending) = (Vec::new(), block.into_iter().peekable());
        while let Some(stmt) = pending.next() {
            let Some((map, key, error, rest, mut change)) = split(&stmt) else {
                out.push(stmt);
                continue;
            };
            let mut group = Vec::new();
            for operand in change.operands_mut().into_iter().filter(|operand| !self.effects.of(operand).is_pure()) {
                *operand = shared(&xpile_passes::name_for(operand, self.contract), operand.take(), &mut group);
            }

            let shared_key = match &key.kind {
                ExprKind::Tuple(parts) if parts.iter().all(super::is_simple) => key.clone(),
                _ => shared(&format!("{}_key", name_of(&map, self.contract)), key.clone(), &mut group),
            };
            let old = Expr::op(Op::Get, [shared_key.clone(), map.read()]).or_fail(error).at(stmt.span);
            let copy = Local::temporary(xpile_passes::name_for(&old, self.contract), old.ty.clone());
            group.push(copy.bind(old));
            let opened = Opened { map, written_key: key, key: shared_key, copy };
            let mut changes = vec![Place { path: rest, ..opened.copy.place() }.change(change)];
            while let Some(next) = pending.peek().and_then(|next| self.joined(&opened, next)) {
                changes.push(next);
                pending.next();
            }
            let value = match changes.as_slice() {
                [Stmt { kind: StmtKind::Assign(place, change @ Change::Apply(..)), .. }] if place.path.is_empty() => {
                    change.clone().applied_to(opened.copy.read())
                }
                _ => None,
            };
            if value.is_none() {
                group.extend(self.rewritten(changes));
            }
            group.push(opened.map.change(Change::Put { key: opened.key, value: value.unwrap_or(opened.copy.read()) }));
            out.extend(commented(stmt.comments, group));
        }
        out
    }

    /// `stmt` as a change to the copy, if it changes the same entry and does not notice that the map is behind.
    fn joined(&self, opened: &Opened, stmt: &Stmt) -> Option<Stmt> {
        let (map, key, _, rest, mut change) = split(stmt)?;
        let put = self.effects.of_stmt(&opened.map.clone().set(Expr::unit()));
        let key_effects = self.effects.of(&key);
        if map != opened.map || key != opened.written_key || key_effects.changes_state() || put.disturbs(&key_effects) {
            return None;
        }
        let lookup = Expr::op(Op::Get, [key, map.read()]);
        for operand in change.operands_mut() {
            RewriteExprs(|expr: &mut Expr| {
                if matches!(&expr.kind, ExprKind::Unwrap { value, .. } if **value == lookup) {
                    *expr = opened.copy.read();
                }
            })
            .expr(operand);
        }
        let changed =
            Stmt { kind: StmtKind::Assign(Place { path: rest, ..opened.copy.place() }, change), ..stmt.clone() };
        let mut effects = self.effects.of_stmt(&changed);
        effects.writes.remove(&opened.copy.id);
        (!effects.changes_state() && !put.disturbs(&effects)).then_some(changed)
    }
}

fn name_of(map: &Place, contract: &Contract) -> String {
    xpile_passes::own_name(&map.read(), contract).unwrap_or_else(|| "entry".into())
}

/// The map, the key and the error of an assignment's first entry; then the rest of the path, and the change.
fn split(stmt: &Stmt) -> Option<(Place, Expr, Expr, Vec<Step>, Change)> {
    let StmtKind::Assign(place, change) = &stmt.kind else { return None };
    let (before, after) = place.path.split_at(place.path.iter().position(|step| matches!(step, Step::Entry { .. }))?);
    let (Step::Entry { key, error }, rest) = after.split_first()? else { return None };
    Some((Place { path: before.to_vec(), ..place.clone() }, key.clone(), error.clone(), rest.to_vec(), change.clone()))
}

/// Replaces a change to a part that lies too deep by a new value for the whole.
///
/// In a function with both a result and an effect, the official compiler gets only `variable := value` right.
pub fn within_reach(contract: &mut Contract) {
    let effects = FunctionEffects::new(contract);
    let rewrite = |body: &mut Block, only_whole: bool| {
        RewriteStmts(|stmt: Stmt| match stmt.kind {
            StmtKind::Assign(place, change) => commented(stmt.comments, reachable(place, change, only_whole, &effects)),
            _ => vec![stmt],
        })
        .block(body);
    };
    for (index, function) in contract.functions.iter_mut().enumerate() {
        let only_whole = function.result != Type::unit() && has_effects(&effects, xpile_ir::FunctionId(index));
        rewrite(&mut function.body, only_whole);
    }
    contract.entrypoints.iter_mut().for_each(|entrypoint| rewrite(&mut entrypoint.body, false));
    contract.views.iter_mut().for_each(|view| rewrite(&mut view.body, false));
}

fn reachable(mut place: Place, mut change: Change, only_whole: bool, effects: &FunctionEffects) -> Block {
    let variable = usize::from(place.root == Root::Storage).min(place.path.len());
    let holder = Place { path: place.path.iter().take(variable).cloned().collect(), ..place.clone() }.ty();
    let has_operator = match &change {
        Change::Apply(op, _) => {
            matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Divide) || *op == Op::Concat && place.ty() == Type::string()
        }
        Change::Decrease { error, .. } => super::is_error(error, "NAT_NEG_ASSIGN"),
        _ => true,
    };
    let is_method = !matches!(change, Change::Set(_) | Change::Apply(..) | Change::Decrease { .. });
    let reach = variable + usize::from(!(only_whole || is_method && matches!(holder.kind(), T::Tuple(_))));
    let mut block = Vec::new();
    if place.path.len() <= reach && has_operator && (!only_whole || matches!(change, Change::Set(_))) {
        if only_whole || place.read().as_stored().is_none() {
            bind_own_reads(&place, &mut change, effects, &mut block);
        }
        block.push(place.change(change));
        return block;
    }
    for operand in change.operands_mut().into_iter().filter(|operand| effects.of(operand).changes_state()) {
        *operand = shared("value", operand.take(), &mut block);
    }
    let rest = place.path.split_off(reach.min(place.path.len()));
    let mut change = Change::Set(changed(place.read(), &rest, change));
    bind_own_reads(&place, &mut change, effects, &mut block);
    block.push(place.change(change));
    block
}

/// To change a collection in a variable or a field, the official compiler moves the variable before it evaluates the
/// operands. One that reads the variable gets something else, so it is evaluated beforehand.
fn bind_own_reads(place: &Place, change: &mut Change, effects: &FunctionEffects, before: &mut Block) {
    let mut operands = match change {
        Change::Set(Expr { kind: ExprKind::Op(Op::Update | Op::Cons | Op::Append, operands), .. })
            if operands.contains(&place.read()) =>
        {
            let moved = operands.iter().rposition(|operand| *operand == place.read());
            operands.iter_mut().enumerate().rev().filter(|(at, _)| Some(*at) != moved).map(|(_, it)| it).collect()
        }
        Change::Set(_) | Change::Apply(..) | Change::Decrease { .. } => return,
        method => method.operands_mut(),
    };
    let write = effects.of_stmt(&place.clone().set(Expr::unit()));
    // It does notice an operand that is just another field.
    let is_sibling = |operand: &Expr| {
        let (other, own) = (operand.as_place(), place.path.split_last().map(|(_, record)| record));
        let is_field = matches!(&operand.kind, ExprKind::Field(record, _) if record.ty.fields().is_some())
            && !place.path.is_empty()
            && place.read().as_stored().is_none();
        is_field
            && other.is_some_and(|other| other.root == place.root && other.path.split_last().map(|(_, it)| it) == own)
    };
    let reads_own = |operand: &Expr| write.disturbs(&effects.of(operand)) && !is_sibling(operand);
    operands.truncate(operands.iter().rposition(|operand| reads_own(operand)).map_or(0, |last| last + 1));
    let count = operands.len();
    let holder = place.read();
    for (at, operand) in operands.into_iter().enumerate() {
        if reads_own(operand) || effects.of(operand).fails && at + 1 < count {
            let is_key = holder.ty.entry().is_some_and(|(key, value)| *key == operand.ty && (at > 0 || key != value));
            let local = Local::temporary(if is_key { "new_key" } else { "new_value" }, operand.ty.clone());
            before.push(local.bind(std::mem::replace(operand, local.read())));
        }
    }
}

/// `whole`, after a change to the part at `path`.
pub fn changed(whole: Expr, path: &[Step], change: Change) -> Expr {
    let Some((&Step::Field(index), rest)) = path.split_first() else {
        return change.applied_to(whole.clone()).unwrap_or(whole);
    };
    let mut part = changed(whole.clone().field(index), rest, change);
    match whole.ty.kind() {
        T::Tuple(parts) => Expr::tuple(
            (0..parts.len()).map(|other| if other == index { part.take() } else { whole.clone().field(other) }),
        ),
        _ => Expr::new(ExprKind::With(Box::new(whole.clone()), vec![(index, part)]), whole.ty, whole.span),
    }
}
