//! Statements other than assignments: their expressions lifted, their patterns flat, their matches ones that SmartPy has.

use xpile_ir::visit::{Refresh, RewriteStmts, VisitMut};
use xpile_ir::{Arm, Block, Expr, ExprKind, Local, Match, Op, Pattern, Span, Stmt, StmtKind, Type, TypeKind, case};

use super::expressions::{enum_chain, reusable, unwrap};
use super::lift::{Lifter, adopt, has_statements, is_unit, unpack};
use super::{chains, named, shared};
use crate::translate::renames_fields;

/// From this many cases on, a match that gives a result sets a variable instead of nesting conditions.
const MANY_CASES: usize = 4;

impl Lifter {
    pub fn stmt(&self, kind: StmtKind, span: Span, out: &mut Block) {
        let kind = match kind {
            StmtKind::Pass => return,
            StmtKind::Let(pattern, value) => return self.declaration(pattern, value, span, out),
            StmtKind::Assign(place, change) => return self.assignment(place, change, span, out),
            StmtKind::Eval(value) if branches(&value) => return self.extend(deliver(value, &evaluate), out),
            StmtKind::Eval(value) => match self.whole_value(value, out) {
                value if self.effects.of(&value).is_pure() => return,
                value => StmtKind::Eval(value),
            },
            StmtKind::Return(value) if value.ty == Type::unit() => return self.stmt(StmtKind::Eval(value), span, out),
            StmtKind::Return(value) if branches(&value) && can_return_from_each(&value) => {
                return self.extend(deliver(value, &Stmt::give), out);
            }
            StmtKind::Return(value) => StmtKind::Return(self.whole_value(value, out)),
            StmtKind::Emit(operation) => StmtKind::Emit(self.value(operation, out)),
            StmtKind::Fail(error) => StmtKind::Fail(self.value(error, out)),
            StmtKind::Never(value) => StmtKind::Never(self.value(value, out)),
            StmtKind::Assert { condition, mut error, guard } => {
                match (self.value(condition, out), self.lazily(&mut error)) {
                    (condition, false) => StmtKind::Assert { condition, error, guard },
                    (condition, true) => StmtKind::If(
                        condition.negated(),
                        self.block(vec![Stmt::new(StmtKind::Fail(error), span)]),
                        Vec::new(),
                    ),
                }
            }
            StmtKind::If(condition, then, otherwise) => {
                match (self.value(condition, out), self.block(then), self.block(otherwise)) {
                    (condition, then, otherwise) if then.is_empty() && !otherwise.is_empty() => {
                        StmtKind::If(condition.negated(), otherwise, then)
                    }
                    (condition, then, otherwise) => StmtKind::If(condition, then, otherwise),
                }
            }
            StmtKind::While(condition, body) => match self.apart(condition) {
                condition if has_statements(&condition) => {
                    let goes_on = named("goes_on", Expr::bool(true), out);
                    let turn = vec![goes_on.place().set(condition), Stmt::branch(goes_on.read(), body, Vec::new())];
                    StmtKind::While(goes_on.read(), self.block(turn))
                }
                condition => StmtKind::While(condition, self.block(body)),
            },
            StmtKind::For(mut pattern, over, mut body) => {
                let over = self.value(over, out);
                self.loop_pattern(&mut pattern, &over.ty, &mut body);
                StmtKind::For(pattern, over, self.block(body))
            }
            StmtKind::Rewrite { mut place, key, item, body } => {
                self.check_entries(&mut place, &mut [], out);
                StmtKind::Rewrite { place, key, item, body: self.block(body) }
            }
            StmtKind::Match(choice) => return self.matching(choice, span, out),
            other @ (StmtKind::Transition { .. } | StmtKind::Asset(..)) => other,
        };
        out.push(Stmt::new(kind, span));
    }

    fn declaration(&self, pattern: Pattern, mut value: Expr, span: Span, out: &mut Block) {
        let start = out.len();
        match (&pattern, &mut value.kind) {
            (Pattern::Parts(parts), ExprKind::Op(op @ (Op::Originate(_) | Op::ReadTicket), operands))
                if parts.iter().all(|part| !matches!(part, Pattern::Parts(_)))
                    && !pattern.locals().iter().any(|local| self.assigned.contains(&local.id))
                    && (*op != Op::ReadTicket || matches!(operands[..], [Expr { kind: ExprKind::Local(_), .. }])) =>
            {
                self.in_order(&mut operands.iter_mut().rev().collect::<Vec<_>>(), out);
                return out.push(Stmt::new(StmtKind::Let(pattern, value), span));
            }
            (Pattern::Ignore, _) => return self.stmt(StmtKind::Eval(value), span, out),
            (Pattern::Bind(_), _) => value = self.whole_value(value, out),
            _ => value = self.value(value, out),
        }
        let adopts = |local: &Local, value: &Expr, out: &mut Block| {
            adopt(local, self.assigned.contains(&local.id), value, &mut out[start..])
        };
        match (pattern, value) {
            (Pattern::Bind(local), value) if adopts(&local, &value, out) => {}
            (Pattern::Parts(patterns), Expr { kind: ExprKind::Tuple(parts), .. }) => {
                for (pattern, part) in patterns.into_iter().zip(parts).rev() {
                    match &pattern {
                        Pattern::Bind(local) if adopts(local, &part, out) => {}
                        _ => self.declaration(pattern, part, span, out),
                    }
                }
            }
            // The official compiler crashes on taking a record apart whose layout renames a field.
            (Pattern::Parts(patterns), value) if renames_fields(&value.ty) => {
                let Some(fields) = value.ty.fields() else { return };
                let mut leaf = |index: usize| (patterns[index].clone(), fields.list[index].ty.clone());
                let (pattern, pairs) = fields.layout.fold(&mut leaf, &mut |(left, first), (right, second)| {
                    (Pattern::Parts(vec![left, right]), Type::tuple([first, second]))
                });
                self.declaration(pattern, Expr::typed_op(Op::Convert, [value], pairs), span, out);
            }
            (Pattern::Parts(mut patterns), value) => {
                let mut nested = Vec::new();
                for (pattern, ty) in patterns.iter_mut().zip(value.ty.kind().children()) {
                    self.bind_fixed(pattern, ty, "part", &mut nested);
                }
                out.push(Stmt::new(StmtKind::Let(Pattern::Parts(patterns), value), span));
                self.extend(nested, out);
            }
            (pattern, value) => out.push(Stmt::new(StmtKind::Let(pattern, value), span)),
        }
    }

    /// Makes the pattern one variable that nothing assigns; `body` then starts by copying it or taking it apart.
    /// SmartPy lets no code assign what a pattern or a function binds, and writes a loop's variable back.
    pub fn bind_fixed(&self, pattern: &mut Pattern, ty: &Type, name: &str, body: &mut Block) {
        match pattern {
            Pattern::Ignore => {}
            Pattern::Bind(local) => self.copy_if_assigned(local, body),
            Pattern::Parts(_) => {
                let whole = Local::temporary(name, ty.clone());
                body.insert(0, unpack(std::mem::replace(pattern, whole.pattern()), whole.read()));
            }
        }
    }

    pub fn copy_if_assigned(&self, local: &mut Local, body: &mut Block) {
        if self.assigned.contains(&local.id) {
            let fixed = local.fresh();
            body.insert(0, Local { name: format!("new_{}", local.name).into(), ..local.clone() }.bind(fixed.read()));
            *local = fixed;
        }
    }

    /// One variable for a list's or a set's item; for a map, one each for the key and the value.
    pub fn loop_pattern(&self, pattern: &mut Pattern, over: &Type, body: &mut Block) {
        let Some((key, value)) = over.entry() else {
            return self.bind_fixed(pattern, &over.item().unwrap_or_else(Type::never), "item", body);
        };
        self.bind_halves(pattern, [(key, "key"), (value, "value")], body);
    }

    fn bind_halves(&self, pattern: &mut Pattern, halves: [(&Type, &str); 2], body: &mut Block) {
        match pattern {
            Pattern::Parts(parts) => {
                parts.iter_mut().zip(halves).for_each(|(part, (ty, name))| self.bind_fixed(part, ty, name, body));
            }
            Pattern::Ignore => *pattern = Pattern::Parts(vec![Pattern::Ignore; 2]),
            Pattern::Bind(pair) => {
                let parts = halves.map(|(ty, name)| Local::temporary(name, ty.clone()));
                body.insert(0, pair.bind(Expr::tuple(parts.iter().map(Local::read))));
                *pattern = Pattern::Parts(parts.iter().map(Local::pattern).collect());
            }
        }
    }

    fn matching(&self, mut choice: Match<Block>, span: Span, out: &mut Block) {
        let is_list = matches!(choice.subject.ty.kind(), TypeKind::List(_));
        let is_used = |local: &Local, body: &Block| {
            let effects = self.effects.of_block(body);
            effects.reads.contains(&local.id) || effects.writes.contains(&local.id)
        };
        for arm in &mut choice.arms {
            if !arm.comments.is_empty() {
                arm.body.insert(0, Stmt { kind: StmtKind::Pass, comments: std::mem::take(&mut arm.comments), span });
            }
            if !arm.payload.locals().iter().any(|local| is_used(local, &arm.body)) && !is_list {
                arm.payload = Pattern::Ignore;
            } else if let Pattern::Bind(local) = &mut arm.payload
                && &*local.name == "the"
            {
                local.name = xpile_passes::name_for(&unwrap(choice.subject.clone(), arm.case), &self.contract).into();
                local.generated = true;
            }
        }
        let result = choice.bodies().find_map(result_type).filter(|ty| *ty != Type::unit());
        let has_long_rest = choice.otherwise.as_ref().is_some_and(|rest| !rest.is_empty())
            && choice.arms.len() + 1 < choice.subject.ty.case_count();
        let can_test = !is_list && !choice.subject.ty.holds_ticket();
        let mut block = Vec::new();
        let is_enum = matches!(choice.subject.ty.kind(), TypeKind::Enum(_));
        if is_enum && (result.is_none() || choice.bodies().count() < MANY_CASES) {
            let (tests, rest) = enum_chain(choice, &mut block);
            block.extend(chain(tests, rest.unwrap_or_default()));
        } else if let Some(guard) = as_guard(&mut choice) {
            block = guard;
        } else if can_test
            && (has_long_rest && choice.arms.len() < 3 || result.is_some() && choice.bodies().count() < MANY_CASES)
        {
            as_conditions(choice, &mut block);
        } else if let Some(ty) = result {
            let choice = choice.map(|body| into_value(body, &ty));
            block.push(Stmt::give(Expr::new(ExprKind::Match(Box::new(choice)), ty, span)));
        } else {
            let choice = self.plain_match(choice, out);
            return out.push(Stmt::new(StmtKind::Match(choice), span));
        }
        self.extend(block, out);
    }

    /// The match with an arm for each case that does anything, and for a list for both.
    fn plain_match(&self, choice: Match<Block>, out: &mut Block) -> Match<Block> {
        let Match { subject, mut arms, otherwise } = choice;
        let mut subject = self.value(subject, out);
        let is_list = matches!(subject.ty.kind(), TypeKind::List(_));
        for case in 0..subject.ty.case_count() {
            if let Some(mut body) = otherwise.clone().filter(|_| arms.iter().all(|arm| arm.case != case)) {
                Refresh::default().block(&mut body);
                arms.push(Arm { case, payload: Pattern::Ignore, body, comments: Default::default() });
            }
        }
        for Arm { case, payload, body, .. } in &mut arms {
            let ty = subject.ty.payload(*case).unwrap_or_else(Type::never);
            match (ty.part(0), ty.part(1)) {
                (Some(head), Some(tail)) if is_list => {
                    self.bind_halves(payload, [(head, "head"), (tail, "tail")], body)
                }
                _ => self.bind_fixed(payload, &ty, "payload", body),
            }
            *body = self.block(std::mem::take(body));
        }
        if let Some(empty) = arms.iter_mut().find(|arm| is_list && arm.case == case::EMPTY) {
            fail_beforehand(&mut subject, &mut empty.body, out);
        }
        if !is_list && arms.iter().any(|arm| !arm.body.is_empty()) {
            arms.retain(|arm| !arm.body.is_empty());
        }
        Match { subject, arms, otherwise: None }
    }
}

/// The official optimiser breaks a match on a list whose `[]` case fails, so the failure must not stand there.
fn fail_beforehand(list: &mut Expr, empty: &mut Block, out: &mut Block) {
    if !empty.iter().any(Stmt::always_fails) {
        return;
    } else if list.ty.holds_ticket() {
        // Counting would consume the list. An assertion hides the failure from the optimiser.
        let mut hide = RewriteStmts(|stmt: Stmt| match stmt.kind {
            StmtKind::Fail(error) => vec![Stmt { comments: stmt.comments, ..Stmt::assert(Expr::bool(false), error) }],
            _ => vec![stmt],
        });
        return hide.block(empty);
    }
    *list = shared("items", list.take(), out);
    let size = |op| Expr::op(op, [Expr::op(Op::Size, [list.clone()]), Expr::nat(0)]);
    out.push(match &std::mem::take(empty)[..] {
        [Stmt { kind: StmtKind::Fail(error), comments, .. }] => {
            Stmt { comments: comments.clone(), ..Stmt::assert(size(Op::Gt), error.clone()) }
        }
        failure => Stmt::branch(size(Op::Eq), failure.to_vec(), Vec::new()),
    });
}

/// A match on an option that fails for `None` only opens the option.
fn as_guard(choice: &mut Match<Block>) -> Option<Block> {
    let TypeKind::Option(_) = choice.subject.ty.kind() else { return None };
    let does_something = |stmt: &&Stmt| stmt.kind != StmtKind::Pass || !stmt.comments.is_empty();
    let absent: Vec<&Stmt> = choice.arm(case::NONE)?.1.iter().filter(does_something).collect();
    let [Stmt { kind: StmtKind::Fail(error), comments, .. }] = absent[..] else { return None };
    let (payload, body) = choice.arm(case::SOME)?;
    let opening = match payload {
        Pattern::Ignore => Stmt::assert(Expr::op(Op::IsCase(case::SOME), [choice.subject.clone()]), error.clone()),
        _ => unpack(payload.clone(), choice.subject.clone().or_fail(error.clone())),
    };
    Some([vec![Stmt { comments: comments.clone(), ..opening }], body.clone()].concat())
}

/// `if` and `else` can end in a `return`, and serve the remaining cases, which a `match` cannot.
fn as_conditions(choice: Match<Block>, block: &mut Block) {
    let Match { subject, arms, otherwise } = choice;
    let binds = arms.iter().any(|arm| arm.payload != Pattern::Ignore);
    let tests = arms.len() - usize::from(otherwise.is_none() && !arms.is_empty());
    let subject = match subject.ty.kind() {
        _ if !binds && tests == 1 => subject,
        TypeKind::Option(_) => reusable(subject, block),
        _ => shared("value", subject, block),
    };
    let branch = |mut arm: Arm<Block>| {
        if arm.payload != Pattern::Ignore {
            arm.body.insert(0, unpack(arm.payload, unwrap(subject.clone(), arm.case)));
        }
        (Expr::op(Op::IsCase(arm.case), [subject.clone()]), arm.body)
    };
    let mut tests: Vec<(Expr, Block)> = arms.into_iter().map(branch).collect();
    let rest = otherwise.or_else(|| tests.pop().map(|(_, body)| body));
    block.extend(chain(tests, rest.unwrap_or_default()));
}

fn chain(tests: Vec<(Expr, Block)>, rest: Block) -> Block {
    tests.into_iter().rev().fold(rest, |rest, (test, body)| vec![Stmt::branch(test, body, rest)])
}

fn evaluate(value: Expr) -> Stmt {
    let span = value.span;
    Stmt::new(if is_unit(&value) { StmtKind::Pass } else { StmtKind::Eval(value) }, span)
}

/// Whether the value is better computed by statements that each end in what is done with it.
pub fn branches(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Block(..) | ExprKind::Fail(_) => true,
        ExprKind::Match(choice) => {
            !matches!(choice.subject.ty.kind(), TypeKind::Option(_)) || !choice.bodies().all(is_one_line)
        }
        ExprKind::If(_, then, otherwise) => branches(then) || branches(otherwise) || chains::is_long(value),
        _ => false,
    }
}

/// Whether `deliver` goes into this branch of a value.
pub fn is_opened(branch: &Expr) -> bool {
    matches!(branch.kind, ExprKind::If(..)) || branches(branch)
}

/// Whether the value surely needs no statement.
pub fn is_one_line(value: &Expr) -> bool {
    !value.any(|part| match &part.kind {
        ExprKind::UnwrapOr(option, _) => !matches!(option.kind, ExprKind::Op(Op::Get, _)),
        kind => matches!(kind, ExprKind::Block(..) | ExprKind::Match(_) | ExprKind::With(..) | ExprKind::Fold { .. }),
    })
}

/// `return` can end an `if`, but not a `match`, nor one of a row of tests.
fn can_return_from_each(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Match(choice) => {
            let subject = &choice.subject.ty;
            !matches!(subject.kind(), TypeKind::List(_))
                && !subject.holds_ticket()
                && choice.bodies().count() < MANY_CASES
        }
        _ => !chains::is_long(value),
    }
}

/// Statements that compute `value` and end, on each path, with `finish` of it.
pub fn deliver(value: Expr, finish: &dyn Fn(Expr) -> Stmt) -> Block {
    let span = value.span;
    let inner = |value: Expr| if is_opened(&value) { deliver(value, finish) } else { vec![finish(value)] };
    vec![match value.kind {
        ExprKind::Block(block, value) => return [block, inner(*value)].concat(),
        ExprKind::Fail(error) => Stmt::new(StmtKind::Fail(*error), span),
        ExprKind::If(condition, then, otherwise) => Stmt::branch(*condition, inner(*then), inner(*otherwise)),
        ExprKind::Match(choice) => Stmt::new(StmtKind::Match(choice.map(inner)), span),
        _ => finish(value),
    }]
}

fn result_type(block: &Block) -> Option<Type> {
    match &block.last()?.kind {
        StmtKind::Return(value) => Some(value.ty.clone()),
        StmtKind::If(_, then, otherwise) => result_type(then).or_else(|| result_type(otherwise)),
        StmtKind::Match(choice) => choice.bodies().find_map(result_type),
        _ => None,
    }
}

/// The expression whose value is what `block` returns.
fn into_value(mut block: Block, ty: &Type) -> Expr {
    let Some(Stmt { kind, comments, span }) = block.pop() else { return Expr::unit() };
    block.extend((!comments.is_empty()).then_some(Stmt { kind: StmtKind::Pass, comments, span }));
    let new = |kind| Expr::new(kind, ty.clone(), span);
    let value = match kind {
        StmtKind::Return(value) => value,
        StmtKind::If(condition, then, otherwise) => {
            Expr::choose(condition, into_value(then, ty), into_value(otherwise, ty))
        }
        StmtKind::Match(choice) => new(ExprKind::Match(Box::new(choice.map(|body| into_value(body, ty))))),
        StmtKind::Fail(error) => new(ExprKind::Fail(Box::new(error))),
        other => {
            block.push(Stmt::new(other, span));
            new(ExprKind::Fail(Box::new(Expr::unspecified_error())))
        }
    };
    value.after(block)
}
