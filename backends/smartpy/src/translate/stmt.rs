//! Statements.

use xpile_ir::{
    self as ir, Change, Child, Diagnostic, ExprKind, Literal, Local, Op, Pattern, Place, Root, Step, Type, TypeKind,
    case,
};

use super::expr::Context::{Free, Known, Open};
use super::expr::{case_name, unprepared};
use super::{Site, Translated, Translator, comments, names};
use crate::prepare::{is_unspecified, plain_account};
use crate::syntax::{Block, Expr, Stmt, StmtKind};

impl Translator<'_> {
    pub(super) fn block(&mut self, mut block: &[ir::Stmt]) -> Translated<Block> {
        self.scoped(|translator| {
            let mut out = Vec::new();
            while let Some((stmt, rest)) = block.split_first() {
                block = rest;
                let mut comments = stmt.comments.clone();
                comments.absorb(translator.field_comments(stmt));
                let kinds = translator.stmt(stmt, &mut block)?;
                let mut comments = Some(comments::convert(&comments));
                out.extend(kinds.into_iter().map(|kind| Stmt { kind, comments: comments.take().unwrap_or_default() }));
            }
            Ok(out)
        })
    }

    /// The comments of the storage field that `stmt` gives its first value.
    fn field_comments(&self, stmt: &ir::Stmt) -> ir::Comments {
        let ir::StmtKind::Assign(place, _) = &stmt.kind else { return Default::default() };
        let mut comments = ir::Comments::default();
        for index in self.first_set(place).into_iter().rev() {
            comments.absorb(self.contract.storage_fields()[index].comments.clone());
            let asset = self.contract.assets.iter().find(|asset| asset.field == index);
            asset.into_iter().for_each(|asset| comments.absorb(asset.comments.clone()));
        }
        ir::Comments { spaced: false, ..comments }
    }

    fn first_set(&self, place: &Place) -> Vec<usize> {
        let mut fields = match (&place.root, &place.path[..], self.site) {
            (Root::Storage, [], Site::Constructor) => self.unset.iter().copied().collect(),
            (Root::Storage, [Step::Field(index)], Site::Constructor) => Vec::from_iter(self.unset.get(index).copied()),
            _ => Vec::new(),
        };
        fields.sort_unstable();
        fields
    }

    /// It may take over the next statement, from `rest`.
    fn stmt(&mut self, stmt: &ir::Stmt, rest: &mut &[ir::Stmt]) -> Translated<Vec<StmtKind>> {
        use ir::StmtKind as S;
        Ok(vec![match &stmt.kind {
            S::Pass => StmtKind::Nothing,
            S::Let(pattern, value) => return self.declaration(pattern, value, rest),
            S::Assign(place, change) => self.assignment(place, change)?,
            S::Eval(value)
                if matches!(value.kind, ExprKind::Call(..) | ExprKind::Op(Op::Exec, _)) && value.ty == Type::unit() =>
            {
                StmtKind::Expr(self.expr(value, Free)?)
            }
            S::Eval(value) => StmtKind::Assign(Expr::atom(self.discard()), "=", self.expr(value, Free)?),
            S::Emit(operation) => StmtKind::Expr(self.emit(operation)?),
            S::Assert { condition, error, .. } => {
                let is_own =
                    is_unspecified(error) || matches!(error.kind, ExprKind::Literal(Literal::AssertionText(_)));
                StmtKind::Assert(self.expr(condition, Known)?, (!is_own).then(|| self.expr(error, Free)).transpose()?)
            }
            S::Fail(error) => StmtKind::Raise(self.expr(error, Free)?),
            S::Never(value) => StmtKind::Expr(Expr::apply("sp.never", [self.expr(value, Known)?])),
            S::Return(value) => StmtKind::Return(self.expr(value, self.result)?),
            S::If(condition, then, otherwise) => {
                StmtKind::If(self.expr(condition, Known)?, self.block(then)?, self.block(otherwise)?)
            }
            S::While(condition, body) => StmtKind::While(self.expr(condition, Known)?, self.block(body)?),
            S::For(pattern, over, body) => self.scoped(|translator| {
                let reads = translator.effects.of_block(body).reads;
                let (name, list) = translator.walk(pattern, over, &|local| reads.contains(&local.id))?;
                translator.block(body).map(|body| StmtKind::For(name, list, body))
            })?,
            S::Rewrite { place, key, item, body } => self.scoped(|translator| {
                let over = place.read();
                let pattern = match over.ty.entry() {
                    Some(_) => {
                        Pattern::Parts(vec![key.as_ref().map_or(Pattern::Ignore, Local::pattern), item.pattern()])
                    }
                    None => item.pattern(),
                };
                let (name, list) = translator.walk(&pattern, &over, &|_| true)?;
                translator.block(body).map(|body| StmtKind::For(name, list, body))
            })?,
            S::Match(choice) => {
                let arm = |translator: &mut Self, arm: &ir::Arm<ir::Block>| {
                    let pattern = translator.case_pattern(&choice.subject.ty, arm);
                    translator.block(&arm.body).map(|body| Stmt::from(StmtKind::Case(pattern, body)))
                };
                let subject = self.expr(&choice.subject, Open)?;
                let arms = choice.arms.iter().map(|each| self.scoped(|translator| arm(translator, each)));
                StmtKind::Match(subject, arms.collect::<Translated<_>>()?)
            }
            S::Transition { .. } | S::Asset(..) => {
                return Err(Diagnostic::internal(stmt.span, "this statement was not lowered"));
            }
        }])
    }

    /// The target that drops a value. In a pattern `_` is a variable like any other, and may be in scope.
    fn discard(&mut self) -> String {
        if self.scope.iter().any(|name| name == "_") { self.fresh("unused", false) } else { "_".into() }
    }

    fn case_pattern(&mut self, subject: &Type, arm: &ir::Arm<ir::Block>) -> Expr {
        match (subject.kind(), arm.case, &arm.payload) {
            (TypeKind::Option(_), case::NONE, _) => Expr::atom("None"),
            (TypeKind::List(_), _, Pattern::Parts(parts)) => {
                let names =
                    parts.iter().zip(["", "*"]).map(|(part, star)| Expr::atom(format!("{star}{}", self.binding(part))));
                Expr::List(names.collect())
            }
            (TypeKind::List(_), ..) => Expr::List(Vec::new()),
            _ => Expr::apply(&case_name(subject, arm.case), [Expr::atom(self.binding(&arm.payload))]),
        }
    }

    /// The variable and the list of a loop over `over`.
    pub(super) fn walk(
        &mut self,
        pattern: &Pattern,
        over: &ir::Expr,
        is_read: &dyn Fn(&Local) -> bool,
    ) -> Translated<(String, Expr)> {
        let list = self.expr(over, Open)?;
        let (Pattern::Parts(parts), Some(_)) = (pattern, over.ty.entry()) else {
            let is_set = matches!(over.ty.kind(), TypeKind::Set(_));
            return Ok((self.binding(pattern), if is_set { list.method("elements", []) } else { list }));
        };
        let used = |index: usize| parts.get(index)?.locals().into_iter().find(|local| is_read(local));
        Ok(match (used(0), used(1)) {
            (Some(key), Some(value)) => {
                let stem = key.name.strip_suffix("_key").filter(|stem| value.name.strip_suffix("_value") == Some(stem));
                let name = self.fresh(stem.unwrap_or("item"), false);
                self.variables.insert(key.id, Expr::atom(&name).attribute("key"));
                self.variables.insert(value.id, Expr::atom(&name).attribute("value"));
                (name, list.method("items", []))
            }
            (None, Some(value)) => (self.declare(value), list.method("values", [])),
            (key, None) => (self.binding(&key.map_or(Pattern::Ignore, Local::pattern)), list.method("keys", [])),
        })
    }

    /// The target that takes a tuple or a record apart.
    pub(super) fn parts(&mut self, patterns: &[Pattern], ty: &Type) -> Expr {
        let variables: Vec<Expr> = patterns.iter().map(|pattern| Expr::atom(self.binding(pattern))).collect();
        match ty.kind() {
            TypeKind::Record(_) => record_target(names::of_fields(ty.kind()), variables),
            _ => Expr::Tuple(variables),
        }
    }

    fn declaration(
        &mut self,
        pattern: &Pattern,
        value: &ir::Expr,
        rest: &mut &[ir::Stmt],
    ) -> Translated<Vec<StmtKind>> {
        let assign = |target, value| StmtKind::Assign(target, "=", value);
        Ok(match (pattern, &value.kind) {
            (Pattern::Parts(parts), ExprKind::Op(Op::Originate(Child::Contract(child)), operands)) => {
                vec![self.origination(parts, child, operands, rest)?]
            }
            (Pattern::Parts(parts), ExprKind::Op(Op::ReadTicket, operands)) => {
                let ticket = self.expr(operands.first().ok_or_else(|| unprepared(value))?, Open)?;
                let [data, copy] = ["ticket_data", "ticket_copy"].map(|name| Expr::atom(self.fresh(name, false)));
                for (part, field) in parts.iter().zip(["ticketer", "contents", "amount"]) {
                    self.variables.extend(part.locals().iter().map(|local| (local.id, data.clone().attribute(field))));
                }
                let read = Expr::apply("sp.read_ticket", [ticket.clone()]);
                vec![assign(Expr::Tuple(vec![data, copy.clone()]), read), assign(ticket, copy)]
            }
            (Pattern::Parts(parts), _) => {
                let whole = self.expr(value, Open)?;
                vec![assign(self.parts(parts, &value.ty), whole)]
            }
            (Pattern::Bind(local), _) if self.computed.contains_key(&local.id) => {
                let target = Expr::atom("self.private").attribute(&self.parameters[self.computed[&local.id].0]);
                self.variables.insert(local.id, target.clone());
                vec![assign(target, self.expr(value, Open)?)]
            }
            _ => {
                let value = self.expr(value, Open)?;
                vec![assign(Expr::atom(self.binding(pattern)), value)]
            }
        })
    }

    /// `sp.create_contract` if the operation is emitted at once and not used again.
    fn origination(
        &mut self,
        parts: &[Pattern],
        child: &ir::Contract,
        operands: &[ir::Expr],
        rest: &mut &[ir::Stmt],
    ) -> Translated<StmtKind> {
        let class = match self.module.classes.get(&std::ptr::from_ref(child)) {
            Some(class) => class.clone(),
            None => Translator::new(self.module, child, 0, self.computed).contract()?,
        };
        self.module.classes.insert(child, class.clone());
        let mut arguments = vec![Expr::atom(class)];
        for (index, operand) in operands.iter().enumerate() {
            arguments.push(self.converted(operand, if index == 2 { &child.storage } else { &operand.ty }, Known)?);
        }
        if let ([Pattern::Bind(operation), address], [next, later @ ..]) = (parts, *rest)
            && next.kind == ir::StmtKind::Emit(operation.read())
            && next.comments.is_empty()
            && !later.iter().any(|stmt| self.effects.of_stmt(stmt).reads.contains(&operation.id))
        {
            *rest = later;
            let is_used = address
                .locals()
                .iter()
                .any(|local| later.iter().any(|stmt| self.effects.of_stmt(stmt).reads.contains(&local.id)));
            let target = if is_used { self.binding(address) } else { self.discard() };
            return Ok(StmtKind::Assign(Expr::atom(target), "=", Expr::apply("sp.create_contract", arguments)));
        }
        let variables = parts.iter().map(|pattern| Expr::atom(self.binding(pattern))).collect();
        let target = record_target(vec!["operation".into(), "address".into()], variables);
        Ok(StmtKind::Assign(target, "=", Expr::apply("sp.create_contract_operation", arguments)))
    }

    fn assignment(&mut self, place: &Place, change: &Change) -> Translated<StmtKind> {
        let first_set = self.first_set(place);
        self.unset.retain(|field| !first_set.contains(field));
        if let (Root::Operations, Change::Set(list)) = (&place.root, change) {
            let reversed = match &list.kind {
                ExprKind::Op(Op::Reverse, operands) => operands.first().unwrap_or(list).clone(),
                _ => ir::Expr::op(Op::Reverse, [list.clone()]),
            };
            return Ok(StmtKind::Assign(Expr::atom("sp.operations"), "=", self.expr(&reversed, Known)?));
        }
        let target = self.expr(&place.read(), Open)?;
        let mut method = |name, value| Ok(StmtKind::Expr(target.clone().method(name, [self.expr(value, Known)?])));
        Ok(match change {
            Change::Push(item) => return method("push", item),
            Change::Add(element) => return method("add", element),
            Change::Remove(element) if place.ty().entry().is_none() => return method("remove", element),
            Change::Remove(key) => StmtKind::Delete(target.index(self.expr(key, Known)?)),
            Change::Set(value) => {
                let context = if first_set.is_empty() || self.storage_is_cast { Known } else { Open };
                StmtKind::Assign(target, "=", self.expr(value, context)?)
            }
            Change::Put { key, value } => {
                StmtKind::Assign(target.index(self.expr(key, Known)?), "=", self.expr(value, Known)?)
            }
            Change::Decrease { amount, .. } => StmtKind::Assign(target, "-=", self.expr(amount, Known)?),
            Change::Apply(op, value) => {
                let operator = match op {
                    Op::Sub => "-=",
                    Op::Mul => "*=",
                    _ => "+=",
                };
                let value =
                    if place.ty() == Type::int() { self.as_int(value, Known)? } else { self.expr(value, Known)? };
                StmtKind::Assign(target, operator, value)
            }
            Change::Update { key: value, .. } | Change::AddAll(value) | Change::RemoveAll(value) => {
                return Err(unprepared(value));
            }
        })
    }

    fn emit(&mut self, operation: &ir::Expr) -> Translated<Expr> {
        let (op, operands) =
            if let ExprKind::Op(op, operands) = &operation.kind { (Some(op), &operands[..]) } else { (None, &[][..]) };
        Ok(match (op, operands) {
            (Some(Op::Transfer), [argument, amount, contract]) => {
                match plain_account(contract).filter(|_| *argument == ir::Expr::unit()) {
                    Some(address) => Expr::apply("sp.send", [self.expr(address, Known)?, self.expr(amount, Known)?]),
                    None => Expr::apply("sp.transfer", self.transfer(operands)?),
                }
            }
            (Some(Op::SetDelegate), _) => Expr::apply("sp.set_delegate", self.each(operands, Known)?),
            (Some(Op::Event { tag, typed }), _) if tag.as_deref().is_none_or(is_tag) => {
                Expr::apply("sp.emit", self.each(operands, Free)?)
                    .keyword("tag", tag.as_deref().map(Expr::quoted))
                    .keyword("with_type", (!typed).then(|| Expr::atom("False")))
            }
            _ => Expr::apply("sp.operations.push", [self.expr(operation, Known)?]),
        })
    }
}

/// `record(a, b=c).match`
fn record_target(fields: Vec<String>, variables: Vec<Expr>) -> Expr {
    let keeps_names = fields.iter().zip(&variables).all(|(field, variable)| *variable == Expr::atom(field));
    let record = match keeps_names {
        true => Expr::apply("record", variables),
        false => fields
            .iter()
            .zip(variables)
            .fold(Expr::apply("record", []), |record, (field, variable)| record.keyword(field, variable)),
    };
    record.attribute("match")
}

fn is_tag(tag: &str) -> bool {
    tag.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}
