//! `match`, and its older spelling `with sp.match`.

use rustpython_parser::ast;
use xpile_ir::Span;

use super::scope::name_of;
use super::{Read, Reader};
use crate::tree::{Arm, Block, Expr, Local, Name, Pattern, Stmt, StmtKind};

impl Reader<'_> {
    pub(super) fn matching(&mut self, choice: &ast::StmtMatch) -> Read<StmtKind> {
        let subject = self.expr(&choice.subject)?;
        if let Some(guard) = choice.cases.iter().find_map(|case| case.guard.as_deref()) {
            return Err(self.error(guard, "a `case` cannot have a condition").help("test it inside the case"));
        }
        if choice.cases.iter().any(|case| case.pattern.is_match_sequence()) {
            return self.list_match(subject, &choice.cases);
        }
        let (mut arms, mut otherwise) = (Vec::new(), Vec::new());
        for (index, case) in choice.cases.iter().enumerate() {
            let span = self.span(&case.pattern);
            if is_wildcard(&case.pattern) && index + 1 == choice.cases.len() {
                otherwise = self.arm_body(span, &case.body);
                continue;
            }
            arms.push(self.scoped(|reader| {
                let (name, payload) = reader.case_pattern(&case.pattern)?;
                Ok::<_, xpile_ir::Diagnostic>(Arm {
                    case: name,
                    payload,
                    body: reader.arm_body(span, &case.body),
                    span,
                })
            })?);
        }
        Ok(StmtKind::Match { subject, arms, otherwise })
    }

    fn case_pattern(&mut self, pattern: &ast::Pattern) -> Read<(Name, Pattern)> {
        let refuse = |reader: &Self| reader.error(pattern, "expected `Case(name)`, `Case` or `None`");
        match pattern {
            ast::Pattern::MatchSingleton(none) if none.value.is_none() => Ok(("None".into(), Pattern::Ignore)),
            ast::Pattern::MatchAs(ast::PatternMatchAs { pattern: None, name: Some(name), .. }) => {
                Ok((name.as_str().into(), Pattern::Ignore))
            }
            ast::Pattern::MatchClass(case) if case.kwd_attrs.is_empty() => {
                let name = self.smartpy_member(&case.cls).or_else(|| name_of(&case.cls)).ok_or_else(|| refuse(self))?;
                Ok((name.into(), self.payload(&case.patterns)?))
            }
            _ => Err(refuse(self)),
        }
    }

    fn payload(&mut self, patterns: &[ast::Pattern]) -> Read<Pattern> {
        match patterns {
            [] => Ok(Pattern::Ignore),
            [ast::Pattern::MatchSequence(tuple)] => self.payload(&tuple.patterns),
            [only] => Ok(self.captured(only)?.map_or(Pattern::Ignore, |name| self.binding(name, self.span(only)))),
            parts => parts
                .iter()
                .map(|part| self.payload(std::slice::from_ref(part)))
                .collect::<Read<_>>()
                .map(Pattern::Tuple),
        }
    }

    /// The name that a pattern binds; none for `_`.
    fn captured<'e>(&self, pattern: &'e ast::Pattern) -> Read<Option<&'e str>> {
        match pattern {
            ast::Pattern::MatchAs(ast::PatternMatchAs { pattern: None, name, .. }) => Ok(name.as_deref()),
            _ => Err(self.error(pattern, "expected a name").help("match on the payload inside the case")),
        }
    }

    fn list_match(&mut self, subject: Expr, cases: &[ast::MatchCase]) -> Read<StmtKind> {
        let unused = || Local::new("_", subject.span);
        let (mut head, mut tail, mut non_empty, mut empty) = (unused(), unused(), None, None);
        for case in cases {
            let span = self.span(&case.pattern);
            match case.pattern.as_match_sequence().map(|list| &list.patterns[..]) {
                Some([]) if empty.is_none() => empty = Some(self.arm_body(span, &case.body)),
                Some([first, ast::Pattern::MatchStar(rest)]) if non_empty.is_none() => {
                    let first = self.captured(first)?;
                    non_empty = Some(self.scoped(|reader| {
                        head = reader.scope.declare(first.unwrap_or("_"), span);
                        tail = reader.scope.declare(rest.name.as_deref().unwrap_or("_"), span);
                        reader.arm_body(span, &case.body)
                    }));
                }
                _ => return Err(self.error(&case.pattern, "a list has the two cases `[]` and `[head, *tail]`")),
            }
        }
        let (non_empty, empty) = (non_empty.unwrap_or_default(), empty.unwrap_or_default());
        Ok(StmtKind::MatchList { subject, head, tail, non_empty, empty })
    }

    pub(super) fn with_match(&mut self, call: &ast::ExprCall, body: &[ast::Stmt]) -> Read<StmtKind> {
        let subject = self.only_operand(call)?;
        let arms = body.iter().map(|stmt| self.scoped(|reader| reader.with_case(stmt))).collect::<Read<_>>()?;
        Ok(StmtKind::Match { subject, arms, otherwise: Vec::new() })
    }

    fn with_case(&mut self, stmt: &ast::Stmt) -> Read<Arm> {
        let refuse = |reader: &Self| reader.error(stmt, "expected `with sp.case.Name as payload` or `with None`");
        let ast::Stmt::With(ast::StmtWith { items, body, .. }) = stmt else { return Err(refuse(self)) };
        let [item] = &items[..] else { return Err(refuse(self)) };
        let case = match &item.context_expr {
            ast::Expr::Constant(none) if none.value.is_none() => "None",
            ast::Expr::Attribute(case) if self.smartpy_member(&case.value) == Some("case") => &case.attr,
            _ => return Err(refuse(self)),
        };
        let payload = match item.optional_vars.as_deref() {
            Some(ast::Expr::Name(name)) => self.binding(&name.id, self.span(name)),
            Some(parts) => self.pattern(parts)?,
            None => Pattern::Ignore,
        };
        let span = self.span(&item.context_expr);
        Ok(Arm { case: case.into(), payload, body: self.arm_body(span, body), span })
    }

    /// The body, led by the comments of its `case`.
    fn arm_body(&mut self, case: Span, body: &[ast::Stmt]) -> Block {
        let before: Vec<String> = self.comments.header(case, body).lines().collect();
        let mut block: Vec<Stmt> = self.block(body);
        if let Some(first) = block.first_mut() {
            first.comments.before.splice(0..0, before);
        }
        block
    }
}

fn is_wildcard(pattern: &ast::Pattern) -> bool {
    matches!(pattern, ast::Pattern::MatchAs(ast::PatternMatchAs { pattern: None, name: None, .. }))
}
