//! Statements and loops, while compiling.

use xpile_ir::{Block, Change, Comprehension, Expr, ExprKind, Place, Root, Step, Stmt, StmtKind, Type, case};

use super::operations::{position, update};
use super::{Evaluated, Evaluator, Stop, part, unknown};

/// A part of a record or a tuple. One that is not written out is first taken apart.
pub fn part_mut(whole: &mut Expr, index: usize) -> Evaluated<&mut Expr> {
    if !matches!(whole.kind, ExprKind::Tuple(_) | ExprKind::Record(_)) {
        let parts = (0..).take_while(|at| whole.ty.part(*at).is_some()).map(|at| part(whole, at)).collect();
        whole.kind = if whole.ty.fields().is_some() { ExprKind::Record(parts) } else { ExprKind::Tuple(parts) };
    }
    match &mut whole.kind {
        ExprKind::Tuple(parts) | ExprKind::Record(parts) => parts.get_mut(index).ok_or(Stop::Exhausted),
        _ => Err(Stop::Exhausted),
    }
}

fn items(collection: Expr) -> Evaluated<Vec<Expr>> {
    let is_ordered = super::operations::is_ordered(&collection);
    match collection.kind {
        ExprKind::List(items) if is_ordered => Ok(items),
        ExprKind::Map(entries) if is_ordered => Ok(entries.into_iter().map(|(k, v)| Expr::tuple([k, v])).collect()),
        ExprKind::Case(found, payload) => Ok((found == case::SOME).then_some(*payload).into_iter().collect()),
        _ => Err(unknown(&collection)),
    }
}

/// A collection of the kind of `ty` with the keys of `items` and other values.
fn refilled(ty: &Type, items: &[Expr], mut values: Vec<Expr>) -> ExprKind {
    match ty.kind() {
        xpile_ir::TypeKind::Option(_) => match values.pop() {
            Some(value) => ExprKind::Case(case::SOME, Box::new(value)),
            None => ExprKind::Case(case::NONE, Box::new(Expr::unit())),
        },
        _ if ty.entry().is_some() => ExprKind::Map(items.iter().map(|item| part(item, 0)).zip(values).collect()),
        _ => ExprKind::List(values),
    }
}

impl Evaluator<'_> {
    /// Gives the result, if the block ends in a `Return`.
    pub(super) fn block(&mut self, block: &Block) -> Evaluated<Option<Expr>> {
        block.iter().try_fold(None, |result, stmt| Ok(self.stmt(stmt)?.or(result)))
    }

    fn stmt(&mut self, stmt: &Stmt) -> Evaluated<Option<Expr>> {
        self.spend(1)?;
        match &stmt.kind {
            StmtKind::Pass => {}
            StmtKind::Let(pattern, value) => self.expr(value).map(|value| self.bind(pattern, value))?,
            StmtKind::Assign(place, change) => self.assign(place, change)?,
            StmtKind::Eval(value) => drop(self.expr(value)?),
            StmtKind::Assert { condition, error, .. } if !self.condition(condition)? => self.fail(error, stmt.span)?,
            StmtKind::Assert { .. } => {}
            StmtKind::Fail(error) | StmtKind::Never(error) => self.fail(error, stmt.span)?,
            StmtKind::Return(result) => return self.expr(result).map(Some),
            StmtKind::If(condition, then, otherwise) => {
                let taken = if self.condition(condition)? { then } else { otherwise };
                return self.block(taken);
            }
            StmtKind::Match(choice) => return self.arm(choice).and_then(|body| self.block(body)),
            StmtKind::While(condition, body) => {
                while self.condition(condition)? {
                    self.block(body)?;
                }
            }
            StmtKind::For(pattern, over, body) => {
                for item in items(self.expr(over)?)? {
                    self.bind(pattern, item);
                    self.block(body)?;
                }
            }
            StmtKind::Rewrite { place, key, item, body } => {
                let (before, ty) = (items(self.expr(&place.read())?)?, place.ty());
                let mut values = Vec::new();
                for entry in &before {
                    self.locals.extend(key.iter().map(|key| (key.id, part(entry, 0))));
                    self.locals.insert(item.id, if ty.entry().is_some() { part(entry, 1) } else { entry.clone() });
                    self.block(body)?;
                    values.push(self.expr(&item.read())?);
                }
                self.slot(place)?.kind = refilled(&ty, &before, values);
            }
            StmtKind::Emit(_) | StmtKind::Transition { .. } | StmtKind::Asset(..) => {
                return Err(unknown(&Expr::unit().at(stmt.span)));
            }
        }
        Ok(None)
    }

    pub(super) fn comprehension(&mut self, each: &Comprehension, ty: &Type) -> Evaluated<ExprKind> {
        let over = items(self.expr(&each.over)?)?;
        let mut values = Vec::new();
        for item in &over {
            self.bind(&each.item, item.clone());
            if each.filter.as_ref().map_or(Ok(true), |filter| self.condition(filter))? {
                values.push(self.expr(&each.value)?);
            }
        }
        Ok(refilled(ty, &over, values))
    }

    fn assign(&mut self, place: &Place, change: &Change) -> Evaluated<()> {
        let mut change = change.clone();
        for operand in change.operands_mut() {
            *operand = self.expr(operand)?;
        }
        let slot = self.slot(place)?;
        let done = match (&change, &mut slot.kind) {
            (Change::Set(value), _) => {
                *slot = value.clone();
                true
            }
            (Change::Push(item), ExprKind::List(items)) => {
                items.insert(0, item.clone());
                true
            }
            (Change::Put { key, value }, _) => update(slot, key, &value.clone().some()),
            (Change::Add(element), _) => update(slot, element, &Expr::bool(true)),
            _ => false,
        };
        if !done {
            let old = slot.take();
            let new = change.applied_to(old).ok_or(Stop::Exhausted)?;
            *self.slot(place)? = self.expr(&new)?;
        }
        Ok(())
    }

    fn slot(&mut self, place: &Place) -> Evaluated<&mut Expr> {
        let mut indices = Vec::new();
        for (depth, step) in place.path.iter().enumerate() {
            indices.push(match step {
                Step::Field(index) => *index,
                Step::Entry { key, error } => {
                    let key = self.expr(key)?;
                    let map = self.follow(place, &indices[..depth])?;
                    match position(map, &key).ok_or_else(|| unknown(&Expr::tuple([key.clone(), map.clone()])))? {
                        Ok(index) => index,
                        Err(_) => return self.fail(error, key.span),
                    }
                }
            });
        }
        self.follow(place, &indices)
    }

    /// Follows the first steps of a place, given the index of each field or entry.
    fn follow(&mut self, place: &Place, indices: &[usize]) -> Evaluated<&mut Expr> {
        let root = match &place.root {
            Root::Local(local) => self.locals.get_mut(&local.id),
            Root::Storage => self.storage.as_mut(),
            Root::Operations => None,
        };
        let mut value = root.ok_or_else(|| unknown(&place.read()))?;
        for (step, index) in place.path.iter().zip(indices) {
            value = match step {
                Step::Field(_) => part_mut(value, *index)?,
                Step::Entry { .. } => match &mut value.kind {
                    ExprKind::Map(entries) => &mut entries.get_mut(*index).ok_or(Stop::Exhausted)?.1,
                    _ => return Err(Stop::Exhausted),
                },
            };
        }
        Ok(value)
    }
}
