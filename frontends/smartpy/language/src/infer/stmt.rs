//! Statements and patterns.

use xpile_ir::{Diagnostic, Span};

use super::typed::{self, Arm, Block, Edit, Expr, ExprKind, Pattern, Stmt, StmtKind};
use super::types::{Former, RowKind, Ty};
use super::{Checked, Checker};
use crate::tree::{self, Effects, Prim, Scalar, StorageAccess};

impl Checker<'_> {
    /// A block whose `return`s give the frame's result. A path without one gives unit.
    pub(super) fn result_block(&mut self, block: &tree::Block, span: Span) -> Checked<Block> {
        let block = self.block(block, true)?;
        let (unit, result) = (self.scalar(Scalar::Unit), self.frame.result);
        if falls_through(&block) && self.types().unify(result, unit).is_err() {
            let message = format!("some path through this code gives no `{}`", self.shared.types.describe(result));
            return Err(Diagnostic::error(span, message).help("end each branch with a result or a failure"));
        }
        Ok(block)
    }

    /// With `is_tail`, nothing follows the block, so it may end in a `return`.
    pub(super) fn block(&mut self, block: &tree::Block, is_tail: bool) -> Checked<Block> {
        let does_nothing = |stmt: &tree::Stmt| {
            matches!(stmt.kind, tree::StmtKind::Pass | tree::StmtKind::SetType(..) | tree::StmtKind::SetResultType(_))
        };
        let last = block.iter().rposition(|stmt| !does_nothing(stmt));
        self.scoped(|checker| {
            let check = |(index, stmt): (usize, &tree::Stmt)| {
                let kind = checker.nested(stmt.span, |checker| checker.stmt(stmt, is_tail && Some(index) == last))?;
                Ok(Stmt { kind, comments: stmt.comments.clone(), span: stmt.span })
            };
            block.iter().enumerate().map(check).collect()
        })
    }

    fn stmt(&mut self, stmt: &tree::Stmt, is_tail: bool) -> Checked<StmtKind> {
        use tree::StmtKind as S;
        Ok(match &stmt.kind {
            S::Pass => StmtKind::Pass,
            S::Let(pattern, value) => {
                let value = self.expr(value)?;
                StmtKind::Let(self.pattern(pattern, value.ty, value.span)?, value)
            }
            S::LetBlock(local, block) => {
                let result = self.unknown();
                let outer = std::mem::replace(&mut self.frame.result, result);
                let block = self.result_block(block, stmt.span);
                self.frame.result = outer;
                StmtKind::LetBlock(self.declare(local, result), block?)
            }
            S::Assign(place, value) => self.change(place, Edit::Set, value, stmt.span)?,
            S::Update(place, op, value) => self.change(place, Edit::Update(*op), value, stmt.span)?,
            S::Delete(map, key) => self.change(map, Edit::Delete, key, stmt.span)?,
            S::Push(list, item) => self.change(list, Edit::Push, item, stmt.span)?,
            S::Add(set, item) => self.change(set, Edit::Add, item, stmt.span)?,
            S::Remove(set, item) => self.change(set, Edit::Remove, item, stmt.span)?,
            S::Eval(value) => StmtKind::Eval(self.expr(value)?),
            S::SetType(value, ty) => {
                let (value, ty) = (self.expr(value)?, self.annotation(ty, stmt.span)?);
                self.expect(&value, ty).map(|()| StmtKind::Pass)?
            }
            S::SetResultType(ty) => {
                let (ty, result) = (self.annotation(ty, stmt.span)?, self.frame.result);
                self.types().expect(result, ty, stmt.span).map(|()| StmtKind::Pass)?
            }
            S::If(condition, then, otherwise) => {
                let condition = self.expr_of(condition, Scalar::Bool)?;
                StmtKind::If(condition, self.block(then, is_tail)?, self.block(otherwise, is_tail)?)
            }
            S::While(condition, body) => {
                StmtKind::While(self.expr_of(condition, Scalar::Bool)?, self.block(body, false)?)
            }
            S::For(item, over, body) => self.scoped(|checker| checker.for_loop(item, over, body))?,
            S::Match { subject, arms, otherwise } => self.matching(subject, arms, otherwise, is_tail)?,
            S::MatchList { subject, head, tail, non_empty, empty } => {
                let subject = self.expr(subject)?;
                let item = self.list_item(&subject)?;
                let non_empty = self.scoped(|checker| {
                    let parts = [(head, item), (tail, subject.ty)].map(|(local, ty)| match &**local.name() {
                        "_" => Pattern::Ignore,
                        _ => Pattern::Bind(checker.declare(local, ty)),
                    });
                    let (case, payload) = (typed::NON_EMPTY.into(), Pattern::Tuple(parts.into()));
                    checker.block(non_empty, is_tail).map(|body| Arm { case, payload, body })
                })?;
                let empty =
                    Arm { case: typed::EMPTY.into(), payload: Pattern::Ignore, body: self.block(empty, is_tail)? };
                StmtKind::Match(subject, vec![empty, non_empty], Vec::new())
            }
            S::Modify(place, local, body) => self.scoped(|checker| {
                let place = checker.place(place)?;
                let local = checker.declare(local, place.ty);
                checker.block(body, false).map(|body| StmtKind::Modify(place, local, body))
            })?,
            S::Assert(condition, error) => {
                let condition = self.expr_of(condition, Scalar::Bool)?;
                let error = error.as_ref().map(|error| self.expr(error)).transpose()?;
                self.note_error(error.as_ref());
                StmtKind::Assert(condition, error)
            }
            S::Fail(error) => {
                let error = self.expr(error)?;
                self.note_error(Some(&error));
                StmtKind::Fail(error)
            }
            S::Never(value) => StmtKind::Never(self.expr_of(value, Scalar::Never)?),
            S::Return(_) if !is_tail => {
                return Err(Diagnostic::error(stmt.span, "a result can only be given as the last step of a function")
                    .help("put the statements that follow under an `else`"));
            }
            S::Return(value) => {
                let value = self.expr(value)?;
                self.expect(&value, self.frame.result).map(|()| StmtKind::Return(value))?
            }
            S::Init(..) if !self.frame.is_constructor => {
                return Err(Diagnostic::error(stmt.span, "`__init__` can only be called from another `__init__`"));
            }
            S::Init(init, arguments) => {
                let arguments = self.exprs(arguments)?;
                self.inline(init, arguments)?
            }
        })
    }

    fn change(&mut self, target: &tree::Expr, edit: Edit, value: &tree::Expr, span: Span) -> Checked<StmtKind> {
        let (place, value) = (self.place(target)?, self.expr(value)?);
        match edit {
            Edit::Set => self.expect(&value, place.ty)?,
            Edit::Update(op) => {
                let result = self.binary(op, &place, &value, span)?;
                self.types().expect(result, place.ty, span)?;
            }
            Edit::Delete => _ = self.value_at(&place, &value)?,
            Edit::Push => self.list_item(&place).and_then(|item| self.expect(&value, item))?,
            Edit::Add | Edit::Remove => {
                self.parts_of(&place, Former::Set).and_then(|[item]| self.expect(&value, item))?
            }
        }
        if self.frame.is_constructor && edit == Edit::Set {
            self.link(target.address(), place.ty);
        }
        Ok(StmtKind::Change(place, edit, value))
    }

    fn place(&mut self, place: &tree::Expr) -> Checked<Expr> {
        let place = self.expr(place)?;
        self.note_write(&place).map(|()| place)
    }

    fn note_write(&mut self, place: &Expr) -> Checked<()> {
        match &place.root().kind {
            ExprKind::Local(var) => _ = self.contract.assigned.insert(var.id),
            ExprKind::Storage => {
                self.require_effects(Effects { storage: StorageAccess::ReadWrite, operations: false }, place.span)?;
            }
            ExprKind::Operations => {}
            ExprKind::Private if self.frame.is_constructor => {}
            ExprKind::Private => {
                return Err(Diagnostic::error(place.span, "`self.private` can only be set in `__init__`")
                    .help("keep what changes in `self.data`"));
            }
            _ => {
                return Err(Diagnostic::error(place.span, "this cannot be changed")
                    .help("only a variable or the storage can, or a field or a map entry inside one"));
            }
        }
        Ok(())
    }

    fn for_loop(&mut self, item: &tree::Local, over: &tree::Expr, body: &tree::Block) -> Checked<StmtKind> {
        let over = self.expr(over)?;
        let item = self.list_item(&over).map(|ty| self.declare(item, ty))?;
        let body = self.block(body, false)?;
        if let Some(place) = over.written_back().filter(|_| self.contract.assigned.contains(&item.id)) {
            self.note_write(place)?;
        }
        Ok(StmtKind::For(item, over, body))
    }

    fn matching(
        &mut self,
        subject: &tree::Expr,
        arms: &[tree::Arm],
        otherwise: &tree::Block,
        is_tail: bool,
    ) -> Checked<StmtKind> {
        let subject = self.expr(subject)?;
        // The other cases go first: `Some` and `None` alone would make the subject an option.
        for arm in arms.iter().filter(|arm| !matches!(&*arm.case, "Some" | "None")) {
            self.case(subject.ty, &arm.case, arm.span)?;
        }
        let mut checked: Vec<Arm> = Vec::new();
        for arm in arms {
            if checked.iter().any(|earlier| earlier.case == arm.case) {
                return Err(Diagnostic::error(arm.span, format!("the case `{}` is matched twice", arm.case)));
            }
            checked.push(self.scoped(|checker| {
                let ty = checker.case(subject.ty, &arm.case, arm.span)?;
                let payload = checker.pattern(&arm.payload, ty, arm.span)?;
                checker.block(&arm.body, is_tail).map(|body| Arm { case: arm.case.clone(), payload, body })
            })?);
        }
        Ok(StmtKind::Match(subject, checked, self.block(otherwise, is_tail)?))
    }

    fn pattern(&mut self, pattern: &tree::Pattern, ty: Ty, span: Span) -> Checked<Pattern> {
        Ok(match pattern {
            tree::Pattern::Ignore => Pattern::Ignore,
            tree::Pattern::Bind(local) => Pattern::Bind(self.declare(local, ty)),
            tree::Pattern::Tuple(patterns) => {
                let parts: Vec<Ty> = patterns.iter().map(|_| self.unknown()).collect();
                let tuple = self.built(Former::Tuple, parts.clone());
                self.types().expect(ty, tuple, span)?;
                let parts = patterns.iter().zip(parts).map(|(pattern, ty)| self.pattern(pattern, ty, span));
                Pattern::Tuple(parts.collect::<Checked<_>>()?)
            }
            tree::Pattern::Record(patterns) => {
                let (mut fields, mut types) = (Vec::new(), Vec::new());
                for (name, pattern) in patterns {
                    let field = self.types().field(ty, RowKind::Record, name, span);
                    let field = field.ok_or_else(|| self.shared.types.missing(ty, name, span))?;
                    fields.push((name.clone(), self.pattern(pattern, field, span)?));
                    types.push((name.clone(), field));
                }
                if !self.is_legacy() {
                    let whole = self.types().record(types, span);
                    self.types().expect(ty, whole, span).map_err(|error| error.help("name every field"))?;
                }
                Pattern::Record(fields)
            }
        })
    }
}

impl Expr {
    /// For what a loop walks, the place that an assignment to the loop's variable changes.
    pub(crate) fn written_back(&self) -> Option<&Expr> {
        let place = match &self.kind {
            ExprKind::Prim(Prim::Values | Prim::Items, operands) => operands.first()?,
            _ => self,
        };
        matches!(place.root().kind, ExprKind::Local(_) | ExprKind::Storage).then_some(place)
    }
}

/// Whether some path reaches the block's end without a result. A case that has no arm is left to lowering.
fn falls_through(block: &Block) -> bool {
    block.iter().all(|stmt| match &stmt.kind {
        StmtKind::Return(_) | StmtKind::Fail(_) | StmtKind::Never(_) => false,
        StmtKind::If(_, then, otherwise) => falls_through(then) || falls_through(otherwise),
        StmtKind::Match(_, arms, otherwise) => {
            arms.iter().any(|arm| falls_through(&arm.body)) || !otherwise.is_empty() && falls_through(otherwise)
        }
        _ => true,
    })
}
