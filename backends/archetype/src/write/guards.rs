//! The checks that open an entrypoint become its sections, as far as their order is Archetype's.

use xpile_ir::{Entrypoint, Expr, ExprKind, Guard, Literal, Op, Pattern, Stmt, StmtKind, Target, Type};

use super::{Place, Writer};
use crate::names::snake_case;
use crate::prepare::{is_error, is_unspecified};
use crate::tree::{self, Commented, Labelled, Line, Piece, Section, joint, text};

/// In the order in which the sections run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    SourcedBy,
    CalledBy,
    StateIs,
    NoTransfer,
    Constant,
    Require,
    FailIf,
    Transition,
}

const LONGEST_LABEL: usize = 30;

impl Writer<'_> {
    /// The sections, and what is left for the effect.
    pub(super) fn sections<'e>(&mut self, entrypoint: &'e Entrypoint) -> (Vec<Commented<Section>>, &'e [Stmt]) {
        let body = &entrypoint.body;
        let is_section =
            |stmt: &Stmt| matches!(stmt.kind, StmtKind::Assert { guard: Some(_), .. } | StmtKind::Transition { .. });
        let written_as_sections = body.iter().rposition(is_section).map_or(0, |last| last + 1);
        let (mut sections, mut last, mut count) = (Vec::new(), None, 0);
        for stmt in body {
            // An author who uses sections has chosen what goes in them.
            let is_open = written_as_sections == 0 || count < written_as_sections;
            let Some(kind) = self.kind(stmt, last, count < written_as_sections).filter(|_| is_open) else { break };
            self.add_section(stmt, kind, &entrypoint.name, &mut sections);
            (last, count) = (Some(kind), count + 1);
        }
        (sections, body.get(count..).unwrap_or_default())
    }

    fn kind(&self, stmt: &Stmt, last: Option<Kind>, takes_constants: bool) -> Option<Kind> {
        let kinds: &[Kind] = match &stmt.kind {
            StmtKind::Assert { guard: Some(Guard::StateIs), .. } => &[Kind::StateIs],
            StmtKind::Assert { guard: Some(Guard::Require(_)), .. } => &[Kind::Require],
            StmtKind::Assert { guard: Some(Guard::FailIf(_)), .. } => &[Kind::FailIf],
            StmtKind::Assert { condition, .. } if allowed(condition, &Op::Source).is_some() => {
                &[Kind::SourcedBy, Kind::Require, Kind::FailIf]
            }
            StmtKind::Assert { condition, .. } if allowed(condition, &Op::Sender).is_some() => {
                &[Kind::CalledBy, Kind::Require, Kind::FailIf]
            }
            StmtKind::Assert { condition, .. } if is_free_of_charge(condition) => {
                &[Kind::NoTransfer, Kind::Require, Kind::FailIf]
            }
            StmtKind::Assert { .. } => &[Kind::Require, Kind::FailIf],
            StmtKind::If(..) if refusal(stmt).is_some() => &[Kind::FailIf],
            StmtKind::Let(Pattern::Bind(local), _) if takes_constants && !self.assigned.contains(&local.id) => {
                &[Kind::Constant]
            }
            StmtKind::Transition { .. } => &[Kind::Transition],
            _ => &[],
        };
        let repeats = |kind: Kind| matches!(kind, Kind::Constant | Kind::Require | Kind::FailIf);
        kinds.iter().copied().find(|kind| last < Some(*kind) || last == Some(*kind) && repeats(*kind))
    }

    fn add_section(&mut self, stmt: &Stmt, kind: Kind, entrypoint: &str, sections: &mut Vec<Commented<Section>>) {
        let commented = |line| Commented::new(&stmt.comments, line);
        match (&stmt.kind, kind, sections.last_mut().map(|last| &mut last.node)) {
            (StmtKind::Let(pattern, value), _, last) => {
                let line = commented(self.constant_line(pattern, value));
                match last {
                    Some(Section::Constants(constants)) => constants.push(line),
                    _ => sections.push(Commented::bare(Section::Constants(vec![line]))),
                }
            }
            (StmtKind::Transition { from, targets }, ..) => {
                sections.extend(self.transition(from.as_deref(), targets, stmt))
            }
            (_, Kind::Require | Kind::FailIf, last) => {
                let keyword = if kind == Kind::Require { "require" } else { "fail if" };
                let conditions =
                    self.condition(stmt, kind, entrypoint).map(|condition| Commented::new(&stmt.comments, condition));
                match last {
                    Some(Section::Conditions(same, earlier)) if *same == keyword => earlier.extend(conditions),
                    _ => sections.push(Commented::bare(Section::Conditions(keyword, conditions.into_iter().collect()))),
                }
            }
            (StmtKind::Assert { condition, error, .. }, ..) => {
                let section = Commented::new(&stmt.comments, Section::Line(self.check(condition, error, kind)));
                // The grammar wants `no transfer` first, though it runs later.
                sections.insert(if kind == Kind::NoTransfer { 0 } else { sections.len() }, section);
            }
            _ => {}
        }
    }

    fn constant_line(&mut self, pattern: &Pattern, value: &Expr) -> Line {
        let (word, value, error) = match &value.kind {
            ExprKind::Unwrap { value, error, .. } => ("?is", &**value, Some(error)),
            _ => ("is", value, None),
        };
        let value = self.value(value, Place::Exact);
        let error = error.map(|error| [text("otherwise"), Piece::Simple(self.error(error, "OPTION_IS_NONE"))]);
        [joint(format!("{} {word}", self.pattern(pattern))), Piece::Any(value)]
            .into_iter()
            .chain(error.into_iter().flatten())
            .collect()
    }

    fn check(&mut self, condition: &Expr, error: &Expr, kind: Kind) -> Line {
        let mut accounts = |account: Op| {
            let accounts =
                allowed(condition, &account).unwrap_or_default().into_iter().map(|allowed| match &allowed.kind {
                    ExprKind::Query(rows, _) => tree::Expr::atom(self.asset_name(rows.asset().0)),
                    _ => self.value(allowed, Place::Exact),
                });
            Piece::Closed(accounts.reduce(|left, right| left.binary("or", right)).unwrap_or(tree::Expr::atom("any")))
        };
        let (mut line, code) = match (kind, &condition.kind) {
            (Kind::SourcedBy, _) => (vec![text("sourced by"), accounts(Op::Source)], "INVALID_SOURCE"),
            (Kind::CalledBy, _) => (vec![text("called by"), accounts(Op::Sender)], "INVALID_CALLER"),
            (Kind::StateIs, ExprKind::Op(_, operands)) => {
                let state = operands.last().map(|state| Piece::Any(self.value(state, Place::Exact)));
                ([text("state is")].into_iter().chain(state).collect(), "INVALID_STATE")
            }
            _ => (vec![text("no transfer")], "NO_TRANSFER"),
        };
        if !is_error(error, code) {
            line.extend([Piece::Clause("otherwise"), Piece::Simple(self.value(error, Place::Exact))]);
        }
        line
    }

    fn condition(&mut self, stmt: &Stmt, kind: Kind, entrypoint: &str) -> Option<Labelled> {
        let (condition, error, written) = match &stmt.kind {
            StmtKind::Assert { condition, error, guard } if kind == Kind::Require => {
                (condition.clone(), error, guard.as_ref())
            }
            StmtKind::Assert { condition, error, guard } => (condition.clone().negated(), error, guard.as_ref()),
            _ => refusal(stmt).map(|(condition, error)| (condition.clone(), error, None))?,
        };
        let label = match written {
            Some(Guard::Require(label) | Guard::FailIf(label)) if self.names.is_free(label) => self.names.fix(label),
            Some(Guard::Require(label) | Guard::FailIf(label)) => self.label(label, entrypoint),
            _ => self.label(&self.label_for(&condition, error), entrypoint),
        };
        let mut rest = vec![Piece::Closed(self.value(&condition, Place::Exact))];
        let own_error = Expr::tuple([Expr::string("INVALID_CONDITION"), Expr::string(label.trim_start_matches('%'))]);
        if *error != own_error && !is_unspecified(error) {
            rest.extend([
                Piece::Clause(if kind == Kind::Require { "otherwise" } else { "with" }),
                Piece::Simple(self.value(error, Place::Exact)),
            ]);
        }
        Some(Labelled { label, rest })
    }

    fn label(&mut self, wanted: &str, entrypoint: &str) -> String {
        self.names.choose_avoiding(wanted, &[format!("{}_{wanted}", snake_case(entrypoint))], &self.globals.avoided)
    }

    /// From the error if that is a few words, and else from the first thing that the condition names.
    fn label_for(&self, condition: &Expr, error: &Expr) -> String {
        let constant = if let ExprKind::Constant(id) = error.kind { self.contract.constants.get(id.0) } else { None };
        let from_error = match (&error.kind, constant) {
            (ExprKind::Literal(Literal::String(text)), _) => Some(snake_case(without_standard(text))),
            (_, constant) => constant.map(|constant| snake_case(&constant.name)),
        };
        from_error.filter(|label| (1..=LONGEST_LABEL).contains(&label.len())).unwrap_or_else(|| {
            let mut subject = None;
            condition.any(|part| {
                subject = subject.take().or_else(|| xpile_passes::own_name(part, self.contract));
                false
            });
            format!("valid_{}", subject.as_deref().map_or("call", |name| name.trim_matches('_')))
        })
    }

    fn transition(&mut self, from: Option<&[usize]>, targets: &[Target], stmt: &Stmt) -> Vec<Commented<Section>> {
        let states = self.contract.state.map_or_else(Type::never, |state| self.contract.stored(state).ty);
        let from = match from {
            None => "any".into(),
            Some([only]) => self.member(&states, *only),
            Some(several) => format!(
                "({})",
                several.iter().map(|state| self.member(&states, *state)).collect::<Vec<_>>().join(" or ")
            ),
        };
        let target = |target: &Target| {
            let when = target.when.as_ref().map(|when| self.value(when, Place::Exact));
            let head = format!("to {}", self.member(&states, target.state));
            Commented::new(&target.comments, Section::Target { head, when, effect: self.block(&target.effect) })
        };
        [Commented::new(&stmt.comments, Section::Line(vec![text(format!("from {from}"))]))]
            .into_iter()
            .chain(targets.iter().map(target))
            .collect()
    }
}

/// The addresses and assets among which `condition` looks for `account`, if that is all it does.
fn allowed<'e>(condition: &'e Expr, account: &Op) -> Option<Vec<&'e Expr>> {
    let is_account = |expr: &Expr| matches!(&expr.kind, ExprKind::Op(op, _) if op == account);
    match &condition.kind {
        ExprKind::Or(left, right) => Some([allowed(left, account)?, allowed(right, account)?].concat()),
        ExprKind::Op(Op::Eq, operands) => match operands.as_slice() {
            [found, other] | [other, found] if is_account(found) => Some(vec![other]),
            _ => None,
        },
        ExprKind::Query(rows, answer) => match (&**rows, &**answer) {
            (xpile_ir::Rows::All(_), xpile_ir::Answer::Contains(key)) if is_account(key) => Some(vec![condition]),
            _ => None,
        },
        _ => None,
    }
}

fn is_free_of_charge(condition: &Expr) -> bool {
    let (amount, zero) = (Expr::op(Op::Amount, []), Expr::number(0, Type::mutez()));
    *condition == Expr::op(Op::Eq, [amount.clone(), zero.clone()]) || *condition == Expr::op(Op::Eq, [zero, amount])
}

/// The condition and the error of an `if` that does nothing but fail.
fn refusal(stmt: &Stmt) -> Option<(&Expr, &Expr)> {
    let StmtKind::If(condition, then, otherwise) = &stmt.kind else { return None };
    match (then.as_slice(), otherwise.as_slice()) {
        ([Stmt { kind: StmtKind::Fail(error), comments, .. }], []) if comments.is_empty() => Some((condition, error)),
        _ => None,
    }
}

/// `FA2_NOT_OWNER` without the standard's name.
fn without_standard(error: &str) -> &str {
    let is_standard = |prefix: &str| prefix.ends_with(|last: char| last.is_ascii_digit());
    error
        .rmatch_indices('_')
        .find_map(|(at, _)| error.get(at + 1..).filter(|_| error.get(..at).is_some_and(is_standard)))
        .unwrap_or(error)
}
