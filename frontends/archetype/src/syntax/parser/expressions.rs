//! Operators and their precedence.

use xpile_ir::Diagnostic;

use super::{Parsed, Parser};
use crate::syntax::ast::{Expr, ExprKind, Operator};

/// From the loosest binding to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Ternary,
    Or,
    And,
    Equality,
    Shift,
    Order,
    Sum,
    Product,
    Prefix,
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.nested(Self::assignment)
    }

    pub(super) fn boxed_expression(&mut self) -> Parsed<Box<Expr>> {
        self.expression().map(Box::new)
    }

    fn assignment(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let place = self.binary(Level::Ternary)?;
        let unwraps = self.is("?:=");
        let operator = compound_operator(self.next_text());
        if operator.is_none() && !unwraps && !self.is(":=") {
            return Ok(place);
        }
        self.advance();
        let value = self.boxed_expression()?;
        let unwrap = if unwraps { Some(self.unwrap()?) } else { None };
        self.node(ExprKind::Assign { place: Box::new(place), operator, value, unwrap }, start)
    }

    fn binary(&mut self, loosest: Level) -> Parsed<Expr> {
        let start = self.here();
        let mut left = self.prefixed()?;
        loop {
            let kind = match binary_operator(self.next_text()) {
                Some((_, Level::Order, _)) if loosest <= Level::Order => self.ordering(left)?,
                Some((operator, level, right)) if level >= loosest => {
                    self.advance();
                    let right = self.nested_binary(right)?;
                    self.refuse_second_equality(level)?;
                    ExprKind::Binary(operator, Box::new(left), right)
                }
                None if self.is("?") && loosest == Level::Ternary => self.ternary(left)?,
                _ => return Ok(left),
            };
            left = self.node(kind, start)?;
        }
    }

    fn nested_binary(&mut self, loosest: Level) -> Parsed<Box<Expr>> {
        self.nested(|parser| parser.binary(loosest)).map(Box::new)
    }

    fn refuse_second_equality(&self, level: Level) -> Parsed<()> {
        if level == Level::Equality && matches!(self.next_text(), "=" | "<>") {
            return Err(Box::new(Diagnostic::error(self.here(), "`=` and `<>` do not chain").help("add parentheses")));
        }
        Ok(())
    }

    fn ordering(&mut self, first: Expr) -> Parsed<ExprKind> {
        let mut links = Vec::new();
        while let Some((operator, Level::Order, right)) = binary_operator(self.next_text()) {
            self.advance();
            links.push((operator, *self.nested_binary(right)?));
            if links.len() > xpile_ir::limits::NESTING {
                return Err(self.give_up(first.span));
            }
        }
        Ok(ExprKind::Chain(Box::new(first), links))
    }

    fn ternary(&mut self, test: Expr) -> Parsed<ExprKind> {
        self.advance();
        let then = self.boxed_expression()?;
        self.expect(":")?;
        let otherwise = self.nested_binary(Level::Shift)?;
        if self.is("?") || binary_operator(self.next_text()).is_some() {
            let operator = self.next_text();
            let warning = Diagnostic::warning(self.here(), format!("`{operator}` applies to the whole `… ? … : …`"));
            self.warnings.push(warning.help("add parentheses, around the last branch if that is what is meant"));
        }
        Ok(ExprKind::Ternary { test: Box::new(test), then, otherwise })
    }

    fn prefixed(&mut self) -> Parsed<Expr> {
        let start = self.here();
        let kind = if self.eat("not") {
            ExprKind::Not(self.nested_binary(Level::Prefix)?)
        } else if self.eat("-") {
            ExprKind::Negate(self.nested_binary(Level::Product)?)
        } else if let Some(construct) = self.keyword_construct()? {
            construct
        } else {
            return self.operand();
        };
        self.node(kind, start)
    }
}

/// The operator, its level, and the loosest level of its right operand.
fn binary_operator(text: &str) -> Option<(Operator, Level, Level)> {
    Some(match text {
        "or" => (Operator::Or, Level::Or, Level::And),
        "xor" => (Operator::Xor, Level::Or, Level::And),
        "and" => (Operator::And, Level::And, Level::Equality),
        "=" => (Operator::Equal, Level::Equality, Level::Shift),
        "<>" => (Operator::NotEqual, Level::Equality, Level::Shift),
        "<=>" => (Operator::Compare, Level::Shift, Level::Order),
        "<<|" => (Operator::ShiftLeft, Level::Shift, Level::Order),
        "|>>" => (Operator::ShiftRight, Level::Shift, Level::Order),
        "<" => (Operator::Less, Level::Order, Level::Sum),
        "<=" => (Operator::LessEqual, Level::Order, Level::Sum),
        ">" => (Operator::Greater, Level::Order, Level::Sum),
        ">=" => (Operator::GreaterEqual, Level::Order, Level::Sum),
        "+" => (Operator::Add, Level::Sum, Level::Product),
        "-" => (Operator::Subtract, Level::Sum, Level::Product),
        "*" => (Operator::Multiply, Level::Product, Level::Prefix),
        "/" => (Operator::Divide, Level::Product, Level::Prefix),
        "div" => (Operator::Quotient, Level::Product, Level::Prefix),
        "%" => (Operator::Remainder, Level::Product, Level::Prefix),
        "/%" => (Operator::QuotientRemainder, Level::Product, Level::Prefix),
        _ => return None,
    })
}

/// The operator of an assignment such as `+=`.
pub(super) fn compound_operator(text: &str) -> Option<Operator> {
    Some(match text {
        "+=" => Operator::Add,
        "-=" => Operator::Subtract,
        "*=" => Operator::Multiply,
        "/=" => Operator::Divide,
        "&=" => Operator::And,
        "|=" => Operator::Or,
        _ => return None,
    })
}
